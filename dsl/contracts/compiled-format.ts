// What code generation writes for a format, and what the format hands to that code. Connectors only pass it
// on. Every generated function is a shortcut: without it, the format reaches the same result from the schema.

import type { ClassOrigin, Schema } from "../schema.ts";

export interface CompiledFormat {
  readonly schema: Schema;
  /** The classes in the row type, by `classKey`. */
  readonly classes?: Readonly<Record<string, { readonly prototype: object }>>;
  /** Reads rows until the cursor has no more, or meets one that it leaves to the general parser. */
  readonly readCsv?: (cells: CsvCursor, rows: unknown[]) => void;
  readonly readJson?: (json: JsonCursor, rows: unknown[]) => void;
  readonly writeCsv?: (out: CsvOutput, row: unknown) => void;
  readonly writeJson?: (out: JsonOutput, row: unknown) => void;
}

export function classKey({ module, exported }: ClassOrigin): string {
  return `${module}#${exported}`;
}

/** After a surprise a cursor returns made-up values, and `endRow` says so. */
interface RowCursor {
  startRow(): boolean;
  /** Whether the row was read without a surprise. Only then does the cursor move past it. */
  endRow(): boolean;
}

/** Each method takes one cell. `field` is an index into the row type's fields or elements. */
export interface CsvCursor extends RowCursor {
  /** The field of each column, or -1. */
  readonly fields: readonly number[];
  string(): string;
  number(field: number): unknown;
  date(field: number): unknown;
  other(field: number): unknown;
  skip(): void;
}

export interface JsonCursor extends RowCursor {
  string(): string;
  number(): number;
  bigint(): bigint;
  boolean(): boolean;
  date(): Date | undefined;
  /** Takes a `null` if that comes next. */
  takeNull(): boolean;
  /** Moves to the value of the next key that is among `keys`, and returns its index, or -1 at the end. */
  firstField(keys: JsonKeys): number;
  nextField(keys: JsonKeys, previous: number): number;
  firstElement(): boolean;
  nextElement(): boolean;
  /** Returns `value`, which is a surprise unless it is among `allowed`. */
  oneOf(value: unknown, allowed: readonly unknown[]): unknown;
  surprise(): undefined;
}

/** Each key as it stands before its value: `"name":`. */
export type JsonKeys = readonly Uint8Array[];

export function jsonKeys(...names: string[]): JsonKeys {
  return names.map((name) => new TextEncoder().encode(`${JSON.stringify(name)}:`));
}

export interface CsvOutput {
  cell(value: unknown): void;
}

/** It puts in the commas itself. */
export interface JsonOutput {
  /** Writes a value as what it is, with no regard to a type. */
  value(value: unknown): void;
  /** Writes `keys[index]` and returns true, unless `value` is undefined. */
  key(keys: JsonKeys, index: number, value: unknown): boolean;
  element(): void;
  openObject(): void;
  closeObject(): void;
  openArray(): void;
  closeArray(): void;
}
