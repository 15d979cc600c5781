// Drives one split as the engine does, with checkpoints and restarts in the test's hands.

import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { contextWith, folderWith } from "../../files/test-support/context.ts";

export class Reader {
  records = [];
  bad = [];
  /** While this is a promise, no chunk is asked for. */
  stall;
  folder = folderWith();

  constructor(source, { start = source.start, ...context } = {}) {
    this.source = source;
    this.saved = { position: start, records: [], bad: [] };
    this.start(context);
    onTestFinished(() => this.stop());
  }

  /** Goes on from the last checkpoint. `done` gives the error that it ends with, if any. */
  start(changes = {}) {
    Object.assign(this, structuredClone(this.saved));
    this.ending = new AbortController();
    this.context = contextWith({
      folder: this.folder,
      ...this.context,
      ...changes,
      signal: this.ending.signal,
    });
    this.done = this.#read(this.context).catch((error) => error);
  }

  async #read(context) {
    for await (const { records, bad = [], position } of this.source.read(this.position, context)) {
      if (context.signal.aborted) return;
      for (const record of records) this.records.push(record);
      this.bad.push(...bad);
      this.position = structuredClone(position);
      await this.stall;
    }
  }

  /** The checkpoint is durable, and the source has not heard of it. */
  save() {
    this.saved = { position: this.position, records: [...this.records], bad: [...this.bad] };
  }

  async checkpoint() {
    this.save();
    await this.source.committed(this.saved.position, this.context);
  }

  async stop() {
    this.ending.abort();
    await this.done;
  }

  async restart(changes) {
    await this.stop();
    this.start(changes);
  }

  get warnings() {
    return this.context.warn.mock.calls.flat().join("\n");
  }
}

export function filesIn(folder) {
  const paths = readdirSync(folder, { recursive: true }).map((name) => join(folder, name));
  return paths.filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile()).sort();
}

export function bytesIn(folder) {
  return filesIn(folder).reduce(
    (sum, path) => sum + (statSync(path, { throwIfNoEntry: false })?.size ?? 0),
    0,
  );
}

/** Whether a file holds the text, as it is or inside base64. */
export function anyFileHolds(folder, text) {
  return filesIn(folder).some((path) => {
    const content = readFileSync(path, "latin1");
    const encoded = content.match(/[\w+/]{16,}/g) ?? [];
    return content.includes(text) || encoded.some((part) => Buffer.from(part, "base64").includes(text));
  });
}
