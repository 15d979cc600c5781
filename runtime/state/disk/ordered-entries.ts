// Entries in memory, found by time and key, and taken in that order. Finding one costs a single lookup
// while the time stays the same, as it does for most records of a window.

import type { KeyId } from "../../codec/codec.ts";
import { noRow } from "../row-index.ts";
import { TimeHeap } from "../time-heap.ts";
import { Bucket } from "./bucket.ts";
import { type Keyed, KeyIndex } from "./key-index.ts";

const staleTimesAllowed = 1024;

export class OrderedEntries<E extends Keyed & { readonly time: number }> {
  size = 0;
  /** No bucket is empty. */
  readonly #byTime = new KeyIndex<Bucket<E>>();
  /** The time of every bucket. One that was emptied before its turn leaves its time here, to be passed over. */
  #times = new TimeHeap();
  #first: Bucket<E> | undefined;
  #recent: Bucket<E> | undefined;

  get(key: KeyId, time: number): E | undefined {
    return this.#bucket(time)?.get(key);
  }

  /** No entry may have this one's time and key yet. */
  add(entry: E): void {
    this.size++;
    const known = this.#bucket(entry.time);
    if (known !== undefined) {
      known.add(entry);
      return;
    }
    const bucket = new Bucket(entry.time, entry);
    this.#byTime.add(bucket);
    this.#times.add(entry.time, noRow);
    if (this.#first === undefined || entry.time < this.#first.key) this.#first = bucket;
  }

  remove(entry: E): void {
    const bucket = this.#bucket(entry.time) as Bucket<E>;
    bucket.remove(entry);
    this.size--;
    if (bucket.size > 0) return;
    this.#byTime.remove(bucket);
    this.#recent = undefined;
    if (bucket === this.#first) this.#findFirst();
    if (this.#times.size > 2 * this.#byTime.size + staleTimesAllowed) this.#dropStaleTimes();
  }

  earliest(): number | undefined {
    return this.#first?.key;
  }

  first(): E | undefined {
    this.#recent = this.#first;
    return this.#first?.first();
  }

  /** In no particular order. */
  all(): E[] {
    const entries: E[] = [];
    for (const bucket of this.#buckets()) bucket.collect(entries);
    return entries;
  }

  #bucket(time: number): Bucket<E> | undefined {
    const recent = this.#recent;
    if (recent !== undefined && recent.key === time) return recent;
    this.#recent = this.#byTime.get(time);
    return this.#recent;
  }

  #findFirst(): void {
    const times = this.#times;
    times.removeEarliest();
    this.#first = undefined;
    while (this.#first === undefined && times.size > 0) {
      this.#first = this.#byTime.get(times.earliest);
      if (this.#first === undefined) times.removeEarliest();
    }
  }

  #dropStaleTimes(): void {
    this.#times = new TimeHeap();
    for (const { key } of this.#buckets()) this.#times.add(key, noRow);
  }

  #buckets(): Bucket<E>[] {
    const buckets: Bucket<E>[] = [];
    this.#byTime.collect(buckets);
    return buckets;
  }
}
