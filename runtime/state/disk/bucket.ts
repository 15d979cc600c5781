// The entries of a table that share one time. One stands alone, as most timers do. A few are a sorted list. Many are
// a hash table while they come, and become a sorted list again when the first is about to be taken.

import type { KeyId } from "../../codec/codec.ts";
import { compareKeys, descending } from "../key-order.ts";
import { type Keyed, KeyIndex } from "./key-index.ts";

const few = 8;
/** Never added to: a bucket's second entry brings a list of its own. */
const noEntries: never[] = [];

export class Bucket<E extends Keyed> {
  /** The time. */
  readonly key: number;
  size = 1;
  /** The first entry, until there is a second. */
  #only: E | undefined;
  /** Last key first. It is empty while there is an index. */
  #sorted: E[] = noEntries;
  #byKey: KeyIndex<E> | undefined;
  #isBeingTaken = false;

  constructor(time: number, first: E) {
    this.key = time;
    this.#only = first;
  }

  get(key: KeyId): E | undefined {
    if (this.#byKey !== undefined) return this.#byKey.get(key);
    const entry = this.#only ?? this.#sorted.at(this.#placeOf(key));
    return entry !== undefined && compareKeys(entry.key, key) === 0 ? entry : undefined;
  }

  /** The entry's key must be new. */
  add(entry: E): void {
    if (this.#only !== undefined) this.#sorted = [this.#only];
    this.#only = undefined;
    if (this.size === few && this.#byKey === undefined && !this.#isBeingTaken) this.#index();
    this.size++;
    if (this.#byKey !== undefined) this.#byKey.add(entry);
    else this.#sorted.splice(this.#placeOf(entry.key), 0, entry);
  }

  remove(entry: E): void {
    this.size--;
    if (this.#only !== undefined) this.#only = undefined;
    else if (this.#byKey !== undefined) this.#byKey.remove(entry);
    else if (this.#sorted[this.size] === entry) this.#sorted.pop();
    else this.#sorted.splice(this.#placeOf(entry.key), 1);
  }

  /** The entry with the lowest key. */
  first(): E {
    if (this.#byKey !== undefined) this.#sort(this.#byKey);
    return this.#only ?? (this.#sorted[this.size - 1] as E);
  }

  collect(into: E[]): void {
    if (this.#only !== undefined) into.push(this.#only);
    for (const entry of this.#sorted) into.push(entry);
    this.#byKey?.collect(into);
  }

  #index(): void {
    this.#byKey = new KeyIndex();
    for (const entry of this.#sorted) this.#byKey.add(entry);
    this.#sorted = [];
  }

  #sort(byKey: KeyIndex<E>): void {
    const entries: E[] = [];
    byKey.collect(entries);
    this.#sorted = descending(entries.map(({ key }) => key)).map((key) => byKey.get(key) as E);
    this.#byKey = undefined;
    this.#isBeingTaken = true;
  }

  /** Of the first entry whose key is not above `key`. */
  #placeOf(key: KeyId): number {
    const sorted = this.#sorted;
    let low = 0;
    let high = sorted.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (compareKeys((sorted[middle] as E).key, key) > 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
