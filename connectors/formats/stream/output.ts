// A growing buffer of UTF-8, with the numbers and dates that both CSV and JSON write.

import { Misfit } from "../values/misfit.ts";

const dayMillis = 86_400_000;

export class Output {
  protected bytes: Buffer = Buffer.allocUnsafeSlow(1024);
  protected at = 0;
  #day = Number.NaN;
  #dayText = "";

  /** Forgets what a failed write left behind. */
  clear(): void {
    this.at = 0;
  }

  take(): Buffer {
    const taken = Buffer.allocUnsafe(this.at);
    this.bytes.copy(taken, 0, 0, this.at);
    this.at = 0;
    return taken;
  }

  /** Writes text as it is. */
  raw(text: string): void {
    const bytes = this.reserve(text.length * 3);
    let { at } = this;
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      if (code >= 0x80 || index > 40) {
        this.at += bytes.write(text, this.at);
        return;
      }
      bytes[at++] = code;
    }
    this.at = at;
  }

  protected reserve(count: number): Buffer {
    if (this.at + count > this.bytes.length) {
      const larger = Buffer.allocUnsafeSlow(Math.max(this.at + count, this.bytes.length * 2));
      this.bytes.copy(larger, 0, 0, this.at);
      this.bytes = larger;
    }
    return this.bytes;
  }

  protected byte(byte: number): void {
    this.reserve(1)[this.at++] = byte;
  }

  /** What `String` gives. Whole numbers and short decimals are written without making that string. */
  protected decimal(value: number): void {
    const size = Math.abs(value);
    const whole = Math.floor(size);
    const thousandths = Math.round(size * 1000);
    if (whole === size ? size > Number.MAX_SAFE_INTEGER : !(size < 1e11 && thousandths / 1000 === size)) {
      this.raw(String(value));
      return;
    }
    const bytes = this.reserve(24);
    if (value < 0) bytes[this.at++] = 0x2d;
    if (whole < 1e9) {
      this.#digits(whole, digitCount(whole));
    } else {
      const low = whole % 1e9;
      const high = (whole - low) / 1e9;
      this.#digits(high, digitCount(high));
      this.#digits(low, 9);
    }
    if (whole === size) return;
    bytes[this.at++] = 0x2e;
    this.#digits(thousandths - whole * 1000, 3);
    while (bytes[this.at - 1] === 0x30) this.at--;
  }

  /** What `toISOString` gives, which is slow enough to call only once for each day. */
  protected isoTime(date: Date): void {
    const time = date.getTime();
    if (Number.isNaN(time)) throw new Misfit("holds an invalid Date");
    const millis = (((time % dayMillis) + dayMillis) % dayMillis) | 0;
    if (time - millis !== this.#day) {
      this.#day = time - millis;
      this.#dayText = date.toISOString().slice(0, -13);
    }
    this.raw(this.#dayText);
    const bytes = this.reserve(13);
    this.#digits(millis / 3_600_000, 2);
    bytes[this.at++] = 0x3a;
    this.#digits(((millis / 60_000) | 0) % 60, 2);
    bytes[this.at++] = 0x3a;
    this.#digits(((millis / 1000) | 0) % 60, 2);
    bytes[this.at++] = 0x2e;
    this.#digits(millis % 1000, 3);
    bytes[this.at++] = 0x5a;
  }

  #digits(value: number, count: number): void {
    const { bytes, at } = this;
    let rest = value | 0;
    for (let index = at + count - 1; index >= at; index--) {
      const tens = (rest / 10) | 0;
      bytes[index] = 0x30 + rest - tens * 10;
      rest = tens;
    }
    this.at = at + count;
  }
}

function digitCount(value: number): number {
  let count = 1;
  for (let bound = 10; value >= bound; bound *= 10) count++;
  return count;
}
