import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { localFileSystem } from "../../connectors/file-systems/local.ts";
import { seededRandom } from "../../testing/simulation/seeded-random.ts";
import { numberCodec } from "../codec/composed.ts";
import { heapBackend } from "../state/heap-table.ts";
import { CheckpointFiles } from "./checkpoint-files.ts";
import { applyCompaction, chooseCompaction, compact } from "./compaction.ts";

const layout = { codec: numberCodec, timed: false, keyGroups: 4 };
const groups = [0, 4];
const keys = 2000;

test("over hundreds of checkpoints, compaction keeps every value, and the files stay few and small", async () => {
  const folder = mkdtempSync(join(tmpdir(), "millrace-test-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const files = new CheckpointFiles(localFileSystem, folder);
  await files.create();
  const random = seededRandom(1);
  const table = heapBackend.table(layout);
  const model = new Map();
  const set = (key, value) => {
    table.put(key, value);
    model.set(key, value);
  };
  for (let key = 0; key < keys; key++) set(key, -1);

  let segments = [];
  let written = 0;
  let wholeBytes = 0;
  const asSteps = () => [{ id: "step", tables: [{ name: "table", segments }] }];
  for (let checkpoint = 0; checkpoint < 400; checkpoint++) {
    const segment = await files.writeSegment(`c${checkpoint}`, groups, table.takeChanges().blocks);
    segments = [...segments, segment];
    wholeBytes ||= segment.bytes;
    written += segment.bytes;
    const compaction = chooseCompaction(asSteps());
    if (compaction !== undefined) {
      const merged = await compact(files, compaction, `m${checkpoint}`, new AbortController().signal);
      written += merged.bytes;
      segments = applyCompaction(asSteps(), compaction, merged)[0].tables[0].segments;
    }
    expect(segments.length).toBeLessThan(48);
    expect(segments.reduce((sum, { bytes }) => sum + bytes, 0)).toBeLessThan(2.1 * wholeBytes);

    if (checkpoint % 25 === 24) {
      const restored = heapBackend.table(layout);
      for (const ref of segments) {
        for await (const block of (await files.openSegment(ref)).blocks(groups))
          restored.load([block], { changed: false, read: numberCodec.read });
      }
      const all = Array.from({ length: keys }, (_, key) => key);
      expect(all.map((key) => restored.peek(key))).toEqual(all.map((key) => model.get(key)));
    }
    for (let change = 0; change < keys / 100; change++) {
      const key = Math.floor(random() * keys);
      if (random() < 0.8) set(key, checkpoint);
      else if (model.delete(key)) table.delete(key);
    }
  }
  expect(written / 400).toBeLessThan(0.05 * wholeBytes);
});
