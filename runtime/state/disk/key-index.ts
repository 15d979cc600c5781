// A hash table of things that carry their own key. A `Map` would call into V8's runtime to hash each new string,
// miss the cache more often, and stop at 2²⁴ entries.
//
// The items stand in a list, in the order in which they came. Were they in the scattered slots themselves, the collector
// would have to visit a different part of a large array for each new one.

import type { KeyId } from "../../codec/codec.ts";
import { hashNumber, hashOf, hashText } from "../key-groups.ts";
import { noRow, RowIndex } from "../row-index.ts";

export interface Keyed {
  readonly key: KeyId;
}

const worthShrinking = 256;

export class KeyIndex<E extends Keyed> {
  #index = new RowIndex();
  /** By row. */
  #items: (E | undefined)[] = [];
  #free: number[] = [];

  get size(): number {
    return this.#items.length - this.#free.length;
  }

  get(key: KeyId): E | undefined {
    // Two loops, so that each compares only one kind of key.
    return typeof key === "string" ? this.#getText(key) : this.#getNumber(key);
  }

  /** The item's key must be new. */
  add(item: E): void {
    const row = this.#free.pop() ?? this.#items.length;
    this.#items[row] = item;
    this.#index.add(hashOf(item.key), row);
  }

  /** The item must be there. */
  remove(item: E): void {
    const hash = hashOf(item.key);
    let row = this.#index.next(hash, noRow);
    while (this.#items[row] !== item) row = this.#index.next(hash, row);
    this.#index.remove(hash, row);
    this.#items[row] = undefined;
    this.#free.push(row);
    if (this.size * 8 < this.#items.length && this.#items.length > worthShrinking) this.#shrink();
  }

  collect(into: E[]): void {
    for (const item of this.#items) if (item !== undefined) into.push(item);
  }

  #getText(key: string): E | undefined {
    const hash = hashText(key);
    for (let row = this.#index.next(hash, noRow); row !== noRow; row = this.#index.next(hash, row)) {
      const item = this.#items[row] as E;
      if (item.key === key) return item;
    }
    return undefined;
  }

  #getNumber(key: number): E | undefined {
    const hash = hashNumber(key);
    for (let row = this.#index.next(hash, noRow); row !== noRow; row = this.#index.next(hash, row)) {
      const item = this.#items[row] as E;
      if (item.key === key || (Number.isNaN(key) && Number.isNaN(item.key))) return item;
    }
    return undefined;
  }

  #shrink(): void {
    const items = this.#items;
    this.#index = new RowIndex();
    this.#items = [];
    this.#free = [];
    for (const item of items) if (item !== undefined) this.add(item);
  }
}
