// Where a table in memory writes its changes for a checkpoint: one block for each key group that has any.

import { ByteWriter } from "../codec/byte-writer.ts";
import type { Block } from "./backend.ts";

export class BlockWriters {
  readonly #writers: (ByteWriter | undefined)[];

  constructor(keyGroups: number) {
    this.#writers = new Array(keyGroups).fill(undefined);
  }

  of(group: number): ByteWriter {
    this.#writers[group] ??= new ByteWriter();
    return this.#writers[group];
  }

  blocks(): Block[] {
    return this.#writers.flatMap((out, group) =>
      out ? { group, bytes: out.bytes.subarray(0, out.length) } : [],
    );
  }
}

/** Writing a little more now spares a compaction, and lets every older segment go. */
export function worthRewriting(changes: number, size: number): boolean {
  return changes >= 0.75 * size;
}
