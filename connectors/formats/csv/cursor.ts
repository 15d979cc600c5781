// The CSV fast path, which generated readers drive. A cell that it cannot scan goes to the general cell reader,
// and a row that has the wrong width, a line break in a cell or any error goes to the general row reader.

import type { CsvCursor } from "../../../dsl/contracts/compiled-format.ts";
import { Cursor } from "../stream/cursor.ts";
import type { DateReader } from "../values/dates.ts";
import { Misfit } from "../values/misfit.ts";
import type { CellReader } from "./cells.ts";
import type { RowReader } from "./row-reader.ts";

export class CsvByteCursor extends Cursor implements CsvCursor {
  readonly fields: readonly number[];
  readonly #cellReaders: readonly CellReader[];
  readonly #delimiter: number;
  readonly #mark: number;
  /** A number with this many decimals could have thousands instead, or -1. */
  readonly #doubtfulDecimals: number;
  /** The cells that ended at the line break, which must be just the last. A surprise adds two. */
  #ends = 0;

  constructor({ fields, cellReaders, dialect, mark }: RowReader, dates: DateReader) {
    super(dates);
    this.fields = fields;
    this.#cellReaders = cellReaders;
    this.#delimiter = dialect.delimiter.charCodeAt(0);
    const markByte = mark === "," || mark === "either" ? 0x2c : 0x2e;
    this.#mark = markByte === this.#delimiter ? -1 : markByte;
    this.#doubtfulDecimals = mark === "either" ? 3 : -1;
  }

  startRow(): boolean {
    const { bytes } = this;
    let { at } = this;
    if (at >= bytes.length) return false;
    this.#ends = 0;
    while (bytes[at] === this.#delimiter || bytes[at] === 0x20 || bytes[at] === 0x09) at++;
    return bytes[at] !== 0x0a && bytes[at] !== 0x0d;
  }

  endRow(): boolean {
    return this.#ends === 1 && this.passLineBreak();
  }

  string(): string {
    const { bytes, at: start } = this;
    const delimiter = this.#delimiter;
    let at = start;
    let seen = 0;
    let byte = bytes[at] ?? 0x0a;
    if ((byte === 0x22 || byte === 0x20) && this.#isQuoted()) return this.#quoted();
    for (; byte !== delimiter && byte !== 0x0a && byte !== 0x0d; byte = bytes[++at] ?? 0x0a) seen |= byte;
    this.#endsCell(at);
    return this.slice(start, at, seen);
  }

  number(field: number): unknown {
    const start = this.at;
    const value = this.scanDecimal(this.#mark);
    if (!Number.isNaN(value) && this.decimals !== this.#doubtfulDecimals && this.#endsCell(this.at))
      return value;
    this.at = start;
    return this.other(field);
  }

  date(field: number): unknown {
    const start = this.at;
    let time = this.scanIsoTime();
    if (Number.isNaN(time)) {
      this.at = start;
      time = this.scanDecimal(-1);
      if (!this.dates.isMillis(time)) time = Number.NaN;
    }
    if (!Number.isNaN(time) && this.#endsCell(this.at)) return new Date(time);
    this.at = start;
    return this.other(field);
  }

  other(field: number): unknown {
    const text = this.string();
    try {
      return this.#cellReaders[field]?.(text);
    } catch (error) {
      if (!(error instanceof Misfit)) throw error;
      this.#ends += 2;
      return undefined;
    }
  }

  skip(): void {
    const { bytes } = this;
    if (this.#isQuoted()) {
      this.#quoted();
      return;
    }
    let { at } = this;
    let byte = bytes[at] ?? 0x0a;
    while (byte !== this.#delimiter && byte !== 0x0a && byte !== 0x0d) byte = bytes[++at] ?? 0x0a;
    this.#endsCell(at);
  }

  #isQuoted(): boolean {
    let { at } = this;
    while (this.bytes[at] === 0x20) at++;
    return this.bytes[at] === 0x22;
  }

  #quoted(): string {
    const { bytes } = this;
    const start = this.at + 1;
    let at = start;
    let seen = 0;
    let hasQuotes = false;
    for (let byte = bytes[at] ?? 0x0a; byte !== 0x0a && byte !== 0x0d; byte = bytes[++at] ?? 0x0a) {
      seen |= byte;
      if (byte !== 0x22) continue;
      if (bytes[at + 1] !== 0x22) break;
      hasQuotes = true;
      at++;
    }
    if (bytes[start - 1] !== 0x22 || bytes[at] !== 0x22 || !this.#endsCell(at + 1)) this.#ends += 2;
    const text = this.slice(start, at, seen);
    return hasQuotes ? text.replaceAll('""', '"') : text;
  }

  /** Moves past a delimiter, or onto a line break. */
  #endsCell(at: number): boolean {
    const byte = this.bytes[at];
    if (byte === this.#delimiter) {
      this.at = at + 1;
      return true;
    }
    if (byte !== 0x0a && byte !== 0x0d) return false;
    this.at = at;
    this.#ends++;
    return true;
  }
}
