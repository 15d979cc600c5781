// What the engine would give a source or a sink, and a folder for each test.

import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname } from "node:path";
import { setTimeout } from "node:timers/promises";
import { onTestFinished, vi } from "vitest";

export function contextWith(changes = {}) {
  return {
    flow: "flow",
    step: "step",
    subtask: 0,
    parallelism: 1,
    lineage: "first",
    restored: false,
    signal: new AbortController().signal,
    clock: {
      now: () => Date.now(),
      sleep: (millis, signal) => setTimeout(millis, 0, { signal }).catch(() => {}),
    },
    compiledFormat: undefined,
    requestCheckpoint: vi.fn(),
    warn: vi.fn(),
    ...changes,
  };
}

export function folderWith(contents = {}) {
  const folder = mkdtempSync(`${tmpdir()}/millrace-files-`);
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(contents)) {
    mkdirSync(dirname(`${folder}/${name}`), { recursive: true });
    writeFileSync(`${folder}/${name}`, content);
  }
  return folder;
}

export function numbered(prefix, count, first = 0) {
  return Array.from({ length: count }, (_, index) => `${prefix}${first + index}`);
}

export function asLines(records) {
  return records.map((record) => `${record}\n`).join("");
}
