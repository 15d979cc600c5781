// The entries of a table that share one time. They are sorted only when they are about to be taken.

import type { KeyId } from "../codec/codec.ts";
import { type Keyed, KeyIndex } from "./key-index.ts";

export class Bucket<E extends Keyed> {
  /** The time. */
  readonly key: number;
  size = 0;
  /** Where the bucket stands in its table's heap of times. */
  heapIndex = 0;
  /** Most timers have a time to themselves, and an index for each would treble their memory. */
  #only: E | undefined;
  #byKey: KeyIndex<E> | undefined;
  /** Last key first. It can hold entries that have since been removed. */
  #sorted: E[] | undefined;

  constructor(time: number) {
    this.key = time;
  }

  get(key: KeyId): E | undefined {
    if (this.#byKey !== undefined) return this.#byKey.get(key);
    return this.#only !== undefined && compareKeys(this.#only.key, key) === 0 ? this.#only : undefined;
  }

  guess(keys: readonly KeyId[], count: number, entries: (E | undefined)[]): void {
    this.#byKey?.guess(keys, count, entries);
  }

  /** The entry's key must be new. */
  add(entry: E): void {
    this.size++;
    if (this.#byKey === undefined) {
      if (this.#only === undefined) {
        this.#only = entry;
        return;
      }
      this.#byKey = new KeyIndex();
      this.#byKey.add(this.#only);
      this.#only = undefined;
    }
    this.#byKey.add(entry);
    if (this.#sorted !== undefined) insertSorted(this.#sorted, entry);
  }

  remove(entry: E): void {
    this.size--;
    this.#only = undefined;
    this.#byKey?.remove(entry);
    if (this.#sorted === undefined) return;
    if (this.#sorted.at(-1) === entry) this.#sorted.pop();
    else if (this.#sorted.length > 2 * this.size + 16) this.#sorted = undefined;
  }

  /** The entry with the lowest key. */
  first(): E | undefined {
    if (this.#byKey === undefined) return this.#only;
    if (this.#sorted === undefined) {
      this.#sorted = [];
      this.collect(this.#sorted);
      this.#sorted.sort((a, b) => compareKeys(b.key, a.key));
    }
    for (let entry = this.#sorted.at(-1); entry !== undefined; entry = this.#sorted.at(-1)) {
      if (this.#byKey.get(entry.key) === entry) return entry;
      this.#sorted.pop();
    }
    return undefined;
  }

  collect(into: E[]): void {
    if (this.#only !== undefined) into.push(this.#only);
    this.#byKey?.collect(into);
  }
}

/** The order of the keys' stored bytes. The keys of one table are all numbers or all strings. */
export function compareKeys(a: KeyId, b: KeyId): number {
  if (a === b) return 0;
  if (a < b) return -1;
  if (a > b) return 1;
  return Number(Number.isNaN(a)) - Number(Number.isNaN(b));
}

function insertSorted<E extends Keyed>(descending: E[], entry: E): void {
  let low = 0;
  let high = descending.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (compareKeys((descending[middle] as E).key, entry.key) > 0) low = middle + 1;
    else high = middle;
  }
  descending.splice(low, 0, entry);
}
