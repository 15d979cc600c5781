// What the CSV and JSON fast paths share: a place in a window, and exact numbers and ISO dates read straight
// from its bytes. A scan returns NaN for anything else, and the general parser decides.

import type { DateReader } from "../values/dates.ts";
import { dayStart } from "../values/dates.ts";
import type { Window } from "./syntax.ts";

const powersOfTen = Float64Array.from({ length: 23 }, (_, exponent) => Number(`1e${exponent}`));

// Byte values are spelled out in the loops here and in the subclasses: V8 loads an imported constant each time.
export class Cursor {
  protected bytes: Buffer = Buffer.alloc(0);
  /** One character for each byte. Slicing it is far cheaper than decoding each ASCII string. */
  protected latin1 = "";
  protected at = 0;
  /** Where the last row that was read in full ends. */
  protected done = 0;
  /** The digits after the decimal mark in the last number. */
  protected decimals = 0;
  protected readonly dates: DateReader;
  #day = -1;
  #dayStart = 0;

  constructor(dates: DateReader) {
    this.dates = dates;
  }

  run(window: Window, read: (cursor: this, rows: unknown[]) => void, rows: unknown[]): void {
    if (window.bytes !== this.bytes) {
      this.bytes = window.bytes;
      this.latin1 = window.bytes.toString("latin1");
    }
    this.at = window.at;
    this.done = window.at;
    read(this, rows);
    window.at = this.done;
  }

  /** Ends the row at the line break under the cursor. */
  protected passLineBreak(): true {
    const { bytes, at } = this;
    this.at = bytes[at] === 0x0d && bytes[at + 1] === 0x0a ? at + 2 : at + 1;
    this.done = this.at;
    return true;
  }

  /** `seen` is all of the bytes, or-ed together. */
  protected slice(start: number, end: number, seen: number): string {
    return seen < 0x80 ? this.latin1.slice(start, end) : this.bytes.toString("utf8", start, end);
  }

  /** `-12` or `-12.5`. A whole number up to 2^53 and a power of ten are both exact, so their quotient is too. */
  protected scanDecimal(mark: number): number {
    const { bytes, at: start } = this;
    const isNegative = bytes[start] === 0x2d;
    const first = isNegative ? start + 1 : start;
    let at = first;
    let digit = (bytes[at] ?? 0) - 0x30;
    // Nine digits fit in 32 bits, where each costs a fraction of what it does in a double.
    let head = 0;
    for (const end = at + 9; digit >= 0 && digit <= 9 && at < end; digit = (bytes[++at] ?? 0) - 0x30) {
      head = (head * 10 + digit) | 0;
    }
    let value = head;
    for (; digit >= 0 && digit <= 9; digit = (bytes[++at] ?? 0) - 0x30) value = value * 10 + digit;
    if (at === first) return Number.NaN;
    let decimals = 0;
    if (digit + 0x30 === mark) {
      const fraction = ++at;
      digit = (bytes[at] ?? 0) - 0x30;
      for (; digit >= 0 && digit <= 9; digit = (bytes[++at] ?? 0) - 0x30) value = value * 10 + digit;
      decimals = at - fraction;
      if (decimals === 0) return Number.NaN;
    }
    this.at = at;
    this.decimals = decimals;
    if (value > Number.MAX_SAFE_INTEGER || decimals > 22) return this.#longDecimal(start);
    if (decimals > 0) value /= powersOfTen[decimals] ?? Number.NaN;
    return isNegative ? -value : value;
  }

  #longDecimal(start: number): number {
    const value =
      this.decimals === 0 ? Number.NaN : Number(this.latin1.slice(start, this.at).replace(",", "."));
    return Number.isFinite(value) ? value : Number.NaN;
  }

  /** `2026-03-04`, or `2026-03-04T10:15:00` with a `T` or a space, any fraction and any `Z` or `+01:00`. */
  protected scanIsoTime(): number {
    const { bytes } = this;
    let { at } = this;
    if (bytes[at + 4] !== 0x2d || bytes[at + 7] !== 0x2d) return Number.NaN;
    const century = twoDigits(bytes, at);
    const year = twoDigits(bytes, at + 2);
    const month = twoDigits(bytes, at + 5);
    const day = twoDigits(bytes, at + 8);
    if ((century | year | month | day) < 0) return Number.NaN;
    const key = ((century * 100 + year) * 100 + month) * 100 + day;
    if (key !== this.#day) {
      this.#day = key;
      this.#dayStart = dayStart(century * 100 + year, month, day);
    }
    let time = this.#dayStart;
    at += 10;
    if (bytes[at] !== 0x54 && bytes[at] !== 0x20) return this.#local(time, at);

    const hour = twoDigits(bytes, at + 1);
    const minute = twoDigits(bytes, at + 4);
    const second = twoDigits(bytes, at + 7);
    if (bytes[at + 3] !== 0x3a || bytes[at + 6] !== 0x3a) return Number.NaN;
    if ((hour | minute | second) < 0 || hour > 23 || minute > 59 || second > 59) return Number.NaN;
    time += ((hour * 60 + minute) * 60 + second) * 1000;
    at += 9;
    if (bytes[at] === 0x2e) {
      const fraction = ++at;
      let digit = (bytes[at] ?? 0) - 0x30;
      for (let weight = 100; digit >= 0 && digit <= 9; digit = (bytes[++at] ?? 0) - 0x30) {
        time += digit * weight;
        weight = (weight / 10) | 0;
      }
      if (at === fraction) return Number.NaN;
    }
    return this.#zoned(time, at);
  }

  #zoned(wall: number, at: number): number {
    const { bytes } = this;
    const sign = bytes[at];
    if (sign === 0x5a) {
      this.at = at + 1;
      return wall;
    }
    if (sign !== 0x2b && sign !== 0x2d) return this.#local(wall, at);
    const hours = twoDigits(bytes, at + 1);
    const minutes = twoDigits(bytes, at + 4);
    if (bytes[at + 3] !== 0x3a || (hours | minutes) < 0 || hours > 23 || minutes > 59) return Number.NaN;
    this.at = at + 6;
    const offset = (hours * 60 + minutes) * 60_000;
    return sign === 0x2b ? wall - offset : wall + offset;
  }

  #local(wall: number, at: number): number {
    this.at = at;
    return this.dates.fromWallClock(wall);
  }
}

/** -1 unless both are digits. */
function twoDigits(bytes: Buffer, at: number): number {
  const tens = (bytes[at] ?? 0) - 0x30;
  const ones = (bytes[at + 1] ?? 0) - 0x30;
  return tens >= 0 && tens <= 9 && ones >= 0 && ones <= 9 ? tens * 10 + ones : -1;
}
