// A hash table of things that carry their own key. A `Map` would call into V8's runtime to hash each new string,
// miss the cache more often, and stop at 2²⁴ entries.

import type { KeyId } from "../codec/codec.ts";
import { hashNumber, hashOf, hashText, spread } from "./key-groups.ts";
import { warmAtOnce } from "./warming.ts";

export interface Keyed {
  readonly key: KeyId;
}

/** Each slot is a hash and then its item, side by side so that one look at memory finds both. */
type Page<E> = (number | E)[];

const empty = -1;
/** V8 makes a longer array a dictionary, so a large table is cut into pages. */
const pageBits = 22;
const pageMask = (1 << pageBits) - 1;
const smallest = 32;
/** Below this many slots, growing twice as fast saves more time than it costs memory. */
const large = 16_384;

const hashes = new Int32Array(warmAtOnce);
const atHome = new Int32Array(warmAtOnce);

export class KeyIndex<E extends Keyed> {
  size = 0;
  /** A place is twice a slot's number. This keeps one even and within the table. */
  #mask = 0;
  #pages: Page<E>[] = [];

  constructor() {
    this.#resize(smallest);
  }

  get(key: KeyId): E | undefined {
    // Two loops, so that each compares only one kind of key.
    return typeof key === "string" ? this.#getText(key) : this.#getNumber(key);
  }

  /** Into `items`, for each key, the item that has its hash. That is nearly always the key's own. */
  guess(keys: readonly KeyId[], count: number, items: (E | undefined)[]): void {
    for (let i = 0; i < count; i++) hashes[i] = hashOf(keys[i] as KeyId);
    for (let i = 0; i < count; i++) atHome[i] = this.#hashAt(this.#home(hashes[i] as number));
    for (let i = 0; i < count; i++) {
      const hash = hashes[i] as number;
      let place = this.#home(hash);
      let found = atHome[i];
      for (; found !== hash && found !== empty; found = this.#hashAt(place)) place = (place + 2) & this.#mask;
      items[i] = found === empty ? undefined : this.#itemAt(place);
    }
  }

  /** The item's key must be new. */
  add(item: E): void {
    const slots = this.#slots();
    if (++this.size * 2 > slots) this.#resize(slots * (slots < large ? 4 : 2));
    this.#insert(hashOf(item.key), item);
  }

  /** The item must be there. Those after it move up, so that no search ends early at the gap. */
  remove(item: E): void {
    const mask = this.#mask;
    let gap = this.#home(hashOf(item.key));
    while (this.#itemAt(gap) !== item) gap = (gap + 2) & mask;
    for (let place = (gap + 2) & mask; this.#hashAt(place) !== empty; place = (place + 2) & mask) {
      const hash = this.#hashAt(place);
      if (((place - this.#home(hash)) & mask) < ((place - gap) & mask)) continue;
      this.#set(gap, hash, this.#itemAt(place));
      gap = place;
    }
    this.#set(gap, empty, empty);
    if (--this.size * 16 < this.#slots() && this.#slots() > 4 * smallest) this.#resize(this.#slots() / 4);
  }

  collect(into: E[]): void {
    for (const page of this.#pages) {
      for (let at = 0; at < page.length; at += 2) if (page[at] !== empty) into.push(page[at + 1] as E);
    }
  }

  #getText(key: string): E | undefined {
    const hash = hashText(key);
    for (let place = this.#home(hash); ; place = (place + 2) & this.#mask) {
      const found = this.#hashAt(place);
      if (found === empty) return undefined;
      if (found === hash && this.#itemAt(place).key === key) return this.#itemAt(place);
    }
  }

  #getNumber(key: number): E | undefined {
    const hash = hashNumber(key);
    for (let place = this.#home(hash); ; place = (place + 2) & this.#mask) {
      const found = this.#hashAt(place);
      if (found === empty) return undefined;
      if (found !== hash) continue;
      const item = this.#itemAt(place);
      if (item.key === key || (Number.isNaN(key) && Number.isNaN(item.key))) return item;
    }
  }

  #home(hash: number): number {
    return (spread(hash) << 1) & this.#mask;
  }

  #insert(hash: number, item: E): void {
    let place = this.#home(hash);
    while (this.#hashAt(place) !== empty) place = (place + 2) & this.#mask;
    this.#set(place, hash, item);
  }

  #resize(slots: number): void {
    const before = this.#pages;
    const pageLength = Math.min(2 * slots, pageMask + 1);
    this.#pages = [];
    for (let made = 0; made < 2 * slots; made += pageLength)
      this.#pages.push(new Array(pageLength).fill(empty));
    this.#mask = 2 * slots - 2;
    for (const page of before) {
      for (let at = 0; at < page.length; at += 2) {
        if (page[at] !== empty) this.#insert(page[at] as number, page[at + 1] as E);
      }
    }
  }

  #slots(): number {
    return (this.#mask >>> 1) + 1;
  }

  #hashAt(place: number): number {
    return (this.#pages[place >>> pageBits] as Page<E>)[place & pageMask] as number;
  }

  #itemAt(place: number): E {
    return (this.#pages[place >>> pageBits] as Page<E>)[(place & pageMask) + 1] as E;
  }

  #set(place: number, hash: number, item: E | typeof empty): void {
    const page = this.#pages[place >>> pageBits] as Page<E>;
    page[place & pageMask] = hash;
    page[(place & pageMask) + 1] = item;
  }
}
