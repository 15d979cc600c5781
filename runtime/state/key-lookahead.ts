import type { KeyId } from "../codec/codec.ts";
import type { Table } from "./table.ts";
import { warmAtOnce } from "./warming.ts";

/** Works out the keys of a batch a few records ahead, so that a large table can warm their entries together. */
export class KeyLookahead<T> {
  readonly #table: Table<unknown>;
  readonly #keyOf: (record: T) => KeyId;
  readonly #keys: KeyId[] = [];

  constructor(table: Table<unknown>, keyOf: (record: T) => KeyId) {
    this.#table = table;
    this.#keyOf = keyOf;
  }

  /** Ask for each index of `records` in turn, from 0. */
  keyAt(records: readonly T[], index: number): KeyId {
    const offset = index & (warmAtOnce - 1);
    if (offset === 0) this.#lookAhead(records, index);
    return this.#keys[offset] as KeyId;
  }

  #lookAhead(records: readonly T[], from: number): void {
    const count = Math.min(warmAtOnce, records.length - from);
    for (let i = 0; i < count; i++) this.#keys[i] = this.#keyOf(records[from + i] as T);
    this.#table.warm?.(this.#keys, count);
  }
}
