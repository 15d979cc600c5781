// Fetches the state of a step's next keys from memory together, once its tables are too large for the cache.

import type { KeyId } from "../codec/codec.ts";
import type { Table } from "./table.ts";
import { keysAhead, warmAtOnce } from "./warming.ts";

export class TableWarmer<T> {
  readonly #tables: readonly Table<unknown>[];
  readonly #keyOf: (record: T) => KeyId;

  constructor(tables: readonly Table<unknown>[], keyOf: (record: T) => KeyId) {
    this.#tables = tables;
    this.#keyOf = keyOf;
  }

  /** Call it before each record. It changes nothing but what is in the cache. */
  before(records: readonly T[], index: number): void {
    if ((index & (warmAtOnce - 1)) === 0) this.#warm(records, index);
  }

  #warm(records: readonly T[], from: number): void {
    let keys: KeyId[] | undefined;
    for (const table of this.#tables) {
      if (!table.isWorthWarming) continue;
      keys ??= keysAhead(records, from, this.#keyOf);
      table.warm?.(keys, keys.length);
    }
  }
}
