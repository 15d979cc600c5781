// The short strings that one field has held, found by their bytes in the window. A field such as a key or a
// country repeats a few values. Handing out the same string again saves making it, and V8 hashes it only once.

import { sharedWindow } from "./window.ts";

const { bytes, view } = sharedWindow;

const longest = 16;
const fewestSlots = 64;
const mostSlots = 16_384;
/** A table that is full before it has answered this often for each slot is not worth its misses. */
const leastUses = 4;
/** How many strings then pass by, before the cache tries again. */
const pause = 4_000_000;

/** For each length, four words that fill what lies after a string with 0xff, which UTF-8 never has. */
const fillers = new Int32Array(
  Uint8Array.from({ length: (longest + 1) * longest }, (_, index) =>
    index % longest < Math.floor(index / longest) ? 0 : 0xff,
  ).buffer,
);

export class StringCache {
  /** Open addressing, at most half full. Each slot has four words and a string. */
  private words = new Int32Array(4 * fewestSlots);
  private strings = noStrings(fewestSlots);
  private count = 0;
  private uses = 0;
  private paused = 0;

  text(start: number, end: number): string {
    if (this.paused === 0 && end - start <= longest) return this.find(start, end);
    if (this.paused > 0) this.paused--;
    return sharedWindow.text(start, end);
  }

  private find(start: number, end: number): string {
    const { words, strings } = this;
    const filler = (end - start) << 2;
    const a = view.getInt32(start, true) | (fillers[filler] as number);
    const b = view.getInt32(start + 4, true) | (fillers[filler + 1] as number);
    const c = view.getInt32(start + 8, true) | (fillers[filler + 2] as number);
    const d = view.getInt32(start + 12, true) | (fillers[filler + 3] as number);
    const mixed =
      Math.imul(a, 0x9e3779b1) ^
      Math.imul(b, 0x85ebca6b) ^
      Math.imul(c, 0xc2b2ae35) ^
      Math.imul(d, 0x27d4eb2f);
    const mask = strings.length - 1;
    if (this.uses < leastUses * mostSlots) this.uses++;
    for (
      let slot = (Math.imul(mixed ^ (mixed >>> 15), 0x2c1b3c6d) >>> 18) & mask;
      ;
      slot = (slot + 1) & mask
    ) {
      const found = strings[slot];
      const at = slot << 2;
      if (found === undefined) {
        words.set([a, b, c, d], at);
        return this.add(slot, bytes.toString("utf8", start, end));
      }
      if (words[at] === a && words[at + 1] === b && words[at + 2] === c && words[at + 3] === d) return found;
    }
  }

  private add(slot: number, text: string): string {
    const slots = this.strings.length;
    this.strings[slot] = text;
    if (++this.count < slots / 2) return text;
    if (slots === mostSlots && this.uses < leastUses * slots) this.paused = pause;
    this.restart(this.paused > 0 ? fewestSlots : Math.min(mostSlots, slots * 4));
    return text;
  }

  private restart(slots: number): void {
    this.words = new Int32Array(4 * slots);
    this.strings = noStrings(slots);
    this.count = 0;
    this.uses = 0;
  }
}

function noStrings(slots: number): (string | undefined)[] {
  return new Array(slots).fill(undefined);
}
