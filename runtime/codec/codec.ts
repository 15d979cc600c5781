// What generated code provides for each type, and what the runtime stores and moves values with.

import type { Schema } from "../../dsl/schema.ts";
import type { ByteReader } from "./byte-reader.ts";
import type { ByteWriter } from "./byte-writer.ts";

export interface Class {
  readonly prototype: object;
}

/** The classes that a schema names, each under `module#exported`. */
export type Classes = Readonly<Record<string, Class>>;

export interface Codec<T> {
  readonly schema: Schema;
  readonly classes?: Classes;
  /** Throws a `ValueError` for a value that breaks its type, and leaves part of it in `out`. */
  write(out: ByteWriter, value: T): void;
  read(from: ByteReader): T;
  /** A value that shares nothing mutable with the original. */
  copy(value: T): T;
}

/** For a flat type, whose values are a fixed number of immutable parts: how to keep those in the cells of an array. */
export interface RowShape<T> {
  readonly width: number;
  /** Whether every part is a number. */
  readonly isNumeric: boolean;
  /** False for a value that has other parts than its type says, and so cannot be written. */
  fits(value: T): boolean;
  read(cells: readonly unknown[], at: number): T;
  write(cells: unknown[], at: number, value: T): void;
}

/** Equal keys have the same id, and different keys have different ids. Ids are part of the stored format. */
export type KeyId = string | number;

export interface KeyCodec<K> {
  readonly schema: Schema;
  readonly classes?: Classes;
  /** A string key or a number key is its own id. Every other key type has a canonical text. */
  id(key: K): KeyId;
  /** A fresh key with this id. */
  key(id: KeyId): K;
}
