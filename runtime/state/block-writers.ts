// Where a table in memory writes its changes for a checkpoint: one block for each key group that has any.

import { ByteWriter } from "../codec/byte-writer.ts";
import type { Block } from "./backend.ts";

const spareBytes = 256;
/** For all blocks together. The values of the last checkpoint may have been few and large, which says little about many. */
const mostExpected = 128 << 20;

export class BlockWriters {
  readonly #writers: (ByteWriter | undefined)[];
  /** Growing a block copies it, so each starts as long as the last checkpoint suggests. */
  #blockBytesPerChange = 0;
  #changes = 0;

  constructor(keyGroups: number) {
    this.#writers = new Array(keyGroups).fill(undefined);
  }

  expect(changes: number): void {
    this.#changes = changes;
  }

  of(group: number): ByteWriter {
    return this.#writers[group] ?? this.#open(group);
  }

  take(): Block[] {
    const blocks = this.#writers.flatMap((out, group) =>
      out ? { group, bytes: out.bytes.subarray(0, out.length) } : [],
    );
    this.#writers.fill(undefined);
    const total = blocks.reduce((sum, { bytes }) => sum + bytes.length, 0);
    this.#blockBytesPerChange = total / Math.max(1, blocks.length * this.#changes);
    return blocks;
  }

  #open(group: number): ByteWriter {
    const expected = Math.min(
      mostExpected / this.#writers.length,
      1.1 * this.#blockBytesPerChange * this.#changes,
    );
    this.#writers[group] = new ByteWriter(Math.ceil(expected) + spareBytes);
    return this.#writers[group];
  }
}

/** Writing a little more now spares a compaction, and lets every older segment go. */
export function worthRewriting(changes: number, size: number): boolean {
  return changes >= 0.75 * size;
}
