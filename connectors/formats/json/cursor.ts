// The JSON fast path, which generated readers drive. It takes only what it is sure is valid and means the same
// to the general reader. A surprise moves it to the window's last line feed, where nothing more can match.

import type { JsonCursor, JsonKeys } from "../../../dsl/contracts/compiled-format.ts";
import { Cursor } from "../stream/cursor.ts";

const deepestSkip = 32;
const noKeys: JsonKeys = [];

export class JsonByteCursor extends Cursor implements JsonCursor {
  #surprised = false;
  #skipDepth = 0;

  startRow(): boolean {
    this.#surprised = false;
    return this.at < this.bytes.length;
  }

  endRow(): boolean {
    const next = this.#peek();
    return !this.#surprised && (next === 0x0a || next === 0x0d) && this.passLineBreak();
  }

  surprise(): undefined {
    this.#surprised = true;
    this.at = this.bytes.length - 1;
    return undefined;
  }

  oneOf(value: unknown, allowed: readonly unknown[]): unknown {
    return allowed[allowed.indexOf(value)] ?? this.surprise();
  }

  string(): string {
    if (this.#peek() !== 0x22) return this.surprise() ?? "";
    const { bytes } = this;
    const start = this.at + 1;
    let at = start;
    let seen = 0;
    for (let byte = bytes[at] ?? 0; byte !== 0x22; byte = bytes[++at] ?? 0) {
      if (byte < 0x20 || byte === 0x5c) return this.#escapedString(start);
      seen |= byte;
    }
    this.at = at + 1;
    return this.slice(start, at, seen);
  }

  number(): number {
    const digits = this.#peek() === 0x2d ? this.at + 1 : this.at;
    const second = this.bytes[digits + 1] ?? 0;
    const hasLeadingZero = this.bytes[digits] === 0x30 && second >= 0x30 && second <= 0x39;
    const value = this.scanDecimal(0x2e);
    if (hasLeadingZero || Number.isNaN(value)) this.surprise();
    return value;
  }

  bigint(): bigint {
    this.#peek();
    const digits = /-?(?:0|[1-9]\d{0,40})/y;
    digits.lastIndex = this.at;
    if (!digits.test(this.latin1)) return this.surprise() ?? 0n;
    const value = BigInt(this.latin1.slice(this.at, digits.lastIndex));
    this.at = digits.lastIndex;
    return value;
  }

  boolean(): boolean {
    const value = this.#peek() === 0x74;
    if (!this.#take(value ? "true" : "false")) this.surprise();
    return value;
  }

  date(): Date | undefined {
    if (this.#peek() !== 0x22) {
      const millis = this.number();
      return this.dates.isMillis(millis) ? new Date(millis) : this.surprise();
    }
    this.at++;
    const time = this.scanIsoTime();
    if (Number.isNaN(time) || this.bytes[this.at] !== 0x22) return this.surprise();
    this.at++;
    return new Date(time);
  }

  takeNull(): boolean {
    return this.#peek() === 0x6e && this.#take("null");
  }

  firstField(keys: JsonKeys): number {
    if (this.#peek() !== 0x7b) return this.surprise() ?? -1;
    this.at++;
    return this.#peek() === 0x7d ? this.nextField(keys, -1) : this.#field(keys, 0);
  }

  nextField(keys: JsonKeys, previous: number): number {
    return this.#continues(0x7d) ? this.#field(keys, previous + 1) : -1;
  }

  firstElement(): boolean {
    if (this.#peek() !== 0x5b) return this.surprise() ?? false;
    this.at++;
    return this.#peek() !== 0x5d || this.nextElement();
  }

  nextElement(): boolean {
    return this.#continues(0x5d);
  }

  /** Takes a comma and says true, or takes the closing bracket. */
  #continues(closing: number): boolean {
    const next = this.#peek();
    if (next === 0x2c || next === closing) this.at++;
    else this.surprise();
    return next === 0x2c;
  }

  #field(keys: JsonKeys, expected: number): number {
    this.#peek();
    return expected < keys.length && this.#takeKey(keys[expected]) ? expected : this.#searchField(keys);
  }

  #searchField(keys: JsonKeys): number {
    do {
      this.#peek();
      for (let index = 0; index < keys.length; index++) if (this.#takeKey(keys[index])) return index;
      // With an escape in it or a space after it, a key could be one of ours after all.
      if (this.#skipString() || this.bytes[this.at] !== 0x3a) return this.surprise() ?? -1;
      this.at++;
      this.#skipValue();
    } while (this.#continues(0x7d));
    return -1;
  }

  #takeKey(key: Uint8Array | undefined): boolean {
    const { bytes, at } = this;
    if (key === undefined || at + key.length > bytes.length) return false;
    for (let index = 0; index < key.length; index++) if (bytes[at + index] !== key[index]) return false;
    this.at = at + key.length;
    return true;
  }

  #skipValue(): void {
    const next = this.#peek();
    if (next === 0x22) {
      const start = this.at + 1;
      if (this.#skipString()) this.#escapedString(start);
    } else if (next === 0x7b || next === 0x5b) {
      if (++this.#skipDepth > deepestSkip) this.surprise();
      else if (next === 0x7b) this.firstField(noKeys);
      else for (let more = this.firstElement(); more; more = this.nextElement()) this.#skipValue();
      this.#skipDepth--;
    } else if (next === 0x74 || next === 0x66) {
      this.boolean();
    } else if (!this.takeNull()) {
      this.number();
    }
  }

  /** Stops and says true at anything but a plain character. */
  #skipString(): boolean {
    const { bytes } = this;
    if (bytes[this.at] !== 0x22) return true;
    let at = this.at + 1;
    for (let byte = bytes[at] ?? 0; byte !== 0x22; byte = bytes[++at] ?? 0) {
      if (byte < 0x20 || byte === 0x5c) return true;
    }
    this.at = at + 1;
    return false;
  }

  #escapedString(start: number): string {
    const { bytes } = this;
    let at = start;
    for (let byte = bytes[at] ?? 0; byte !== 0x22; byte = bytes[at] ?? 0) {
      if (byte < 0x20) return this.surprise() ?? "";
      at += byte === 0x5c ? 2 : 1;
    }
    this.at = at + 1;
    try {
      return JSON.parse(bytes.toString("utf8", start - 1, at + 1));
    } catch {
      return this.surprise() ?? "";
    }
  }

  #take(word: string): boolean {
    const { bytes, at } = this;
    for (let index = 0; index < word.length; index++)
      if (bytes[at + index] !== word.charCodeAt(index)) return false;
    this.at = at + word.length;
    return true;
  }

  /** The next byte that is not a space. */
  #peek(): number {
    let byte = this.bytes[this.at] ?? 0;
    while (byte === 0x20) byte = this.bytes[++this.at] ?? 0;
    return byte;
  }
}
