// Entries in memory, found by time and key, and taken in that order. Finding one costs a single lookup
// while the time stays the same, as it does for most records of a window.

import type { KeyId } from "../codec/codec.ts";
import { Bucket } from "./bucket.ts";
import { type Keyed, KeyIndex } from "./key-index.ts";

export class OrderedEntries<E extends Keyed & { readonly time: number }> {
  size = 0;
  readonly #byTime = new KeyIndex<Bucket<E>>();
  /** A binary heap with the earliest bucket on top. No bucket is empty. */
  readonly #heap: Bucket<E>[] = [];
  #recent: Bucket<E> | undefined;

  get(key: KeyId, time: number): E | undefined {
    return this.#bucket(time)?.get(key);
  }

  /** See `KeyIndex.guess`. */
  guess(keys: readonly KeyId[], count: number, time: number, entries: (E | undefined)[]): void {
    this.#bucket(time)?.guess(keys, count, entries);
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
    this.#settle(bucket, this.#heap.push(bucket) - 1);
  }

  remove(entry: E): void {
    const bucket = this.#bucket(entry.time) as Bucket<E>;
    bucket.remove(entry);
    this.size--;
    if (bucket.size > 0) return;
    this.#byTime.remove(bucket);
    this.#recent = undefined;
    const last = this.#heap.pop() as Bucket<E>;
    if (last !== bucket) this.#settle(last, bucket.heapIndex);
  }

  earliest(): number | undefined {
    return this.size === 0 ? undefined : (this.#heap[0] as Bucket<E>).key;
  }

  first(): E | undefined {
    return this.size === 0 ? undefined : (this.#heap[0] as Bucket<E>).first();
  }

  /** In no particular order. */
  all(): E[] {
    const entries: E[] = [];
    for (const bucket of this.#heap) bucket.collect(entries);
    return entries;
  }

  #bucket(time: number): Bucket<E> | undefined {
    const recent = this.#recent;
    if (recent !== undefined && recent.key === time) return recent;
    this.#recent = this.#byTime.get(time);
    return this.#recent;
  }

  /** Moves `bucket` up or down from `start` to where it belongs in the heap. */
  #settle(bucket: Bucket<E>, start: number): void {
    const heap = this.#heap;
    let index = start;
    while (index > 0) {
      const parent = heap[(index - 1) >> 1] as Bucket<E>;
      if (parent.key <= bucket.key) break;
      index = this.#swapIn(parent, index);
    }
    for (let left = 2 * index + 1; left < heap.length; left = 2 * index + 1) {
      let child = heap[left] as Bucket<E>;
      const right = left + 1 < heap.length ? heap[left + 1] : undefined;
      if (right !== undefined && right.key < child.key) child = right;
      if (child.key >= bucket.key) break;
      index = this.#swapIn(child, index);
    }
    this.#swapIn(bucket, index);
  }

  /** Puts `bucket` at `index`, and returns the place that it left. */
  #swapIn(bucket: Bucket<E>, index: number): number {
    const left = bucket.heapIndex;
    bucket.heapIndex = index;
    this.#heap[index] = bucket;
    return left;
  }
}
