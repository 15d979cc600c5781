// Values of a flat type on the heap, each in a numbered row that is found by key and time. They are stored just as
// a table's entries are, so either can restore what the other wrote.

import type { KeyId, RowShape } from "../../codec/codec.ts";
import { detach } from "../../codec/detach.ts";
import type { Block, Changes, StoredValues, TableLayout } from "../backend.ts";
import { BlockWriters, worthRewriting } from "../block-writers.ts";
import { ChangeCursor, type Place, writeChange, writeDeletion } from "../entry-bytes.ts";
import { groupOf } from "../key-groups.ts";
import { noRow, RowIndex } from "../row-index.ts";
import { Cells } from "./cells.ts";

const inUse = 1;
/** It is in the list of changed rows. That outlasts a removal, so that no row is listed twice. */
const listed = 2;
/** A checkpoint holds it. */
const stored = 4;
/** Its value did not fit the shape, and is kept whole. */
const misfit = 8;

/** How the owner of some rows applies what a checkpoint says of a place. */
export interface Loader {
  findOrAdd(place: Place): number;
  remove(place: Place): void;
}

/** The caller gives the hash of each place, and must give the same until it calls `reindex`. */
export class Rows<V> {
  readonly index = new RowIndex();
  readonly cells: Cells<V>;
  readonly #layout: TableLayout<V>;
  readonly #shape: RowShape<V>;
  /** By row. */
  readonly #misfits: (V | undefined)[] = [];
  readonly #free: number[] = [];
  #changed: number[] = [];
  #deleted: Place[] = [];
  #mustRewrite = false;
  readonly #writers: BlockWriters;

  constructor(layout: TableLayout<V>, shape: RowShape<V>) {
    this.cells = new Cells(shape, layout.timed);
    this.#layout = layout;
    this.#writers = new BlockWriters(layout.keyGroups);
    this.#shape = shape;
  }

  find(key: KeyId, time: number, hash: number): number {
    const { index, cells } = this;
    let row = index.next(hash, noRow);
    while (row !== noRow && !(isSameKey(cells.key(row), key) && cells.time(row) === time))
      row = index.next(hash, row);
    return row;
  }

  /** The place must be new. The row has no value yet. */
  add(key: KeyId, time: number, hash: number): number {
    const row = this.#free.pop() ?? this.cells.newRow();
    this.cells.setPlace(row, typeof key === "string" ? detach(key) : key, time);
    this.cells.setFlags(row, this.cells.flags(row) | inUse);
    this.index.add(hash, row);
    return row;
  }

  remove(row: number, hash: number): void {
    const { cells } = this;
    const flags = cells.flags(row);
    if (flags & stored) this.#deleted.push({ key: cells.key(row), time: cells.time(row) });
    if (flags & misfit) this.#misfits[row] = undefined;
    cells.setFlags(row, flags & listed);
    cells.clear(row);
    this.index.remove(hash, row);
    this.#free.push(row);
  }

  reindex(hashOf: (key: KeyId, time: number) => number): void {
    const { index, cells } = this;
    index.clear();
    for (let row = 0; row < cells.count; row++) {
      if (cells.flags(row) & inUse) index.add(hashOf(cells.key(row), cells.time(row)), row);
    }
  }

  /** Whether each `get` makes a new value. */
  fits(row: number): boolean {
    return (this.cells.flags(row) & misfit) === 0;
  }

  get(row: number): V {
    return this.fits(row) ? this.cells.read(row) : (this.#misfits[row] as V);
  }

  /** Whether a value that fits can be written straight into the cells, with nothing else to note. */
  mayWrite(row: number): boolean {
    return (this.cells.flags(row) & (listed | misfit)) === listed;
  }

  set(row: number, value: V): void {
    const fits = this.#shape.fits(value);
    const flags = this.cells.flags(row);
    if ((flags & listed) === 0) this.#changed.push(row);
    this.#store(row, value, fits, flags | listed);
  }

  load(blocks: readonly Block[], values: StoredValues<V>, loader: Loader): void {
    this.#mustRewrite ||= values.changed;
    for (const { bytes } of blocks) {
      for (const cursor = new ChangeCursor(bytes); cursor.next(); ) {
        const place = cursor.place(this.#layout.timed);
        if (cursor.deleted) {
          loader.remove(place);
          continue;
        }
        const value = values.read(cursor.reader);
        this.#store(loader.findOrAdd(place), value, this.#shape.fits(value), inUse | stored);
      }
    }
    // The checkpoint has these deletions already.
    this.#deleted = [];
  }

  takeChanges(): Changes {
    const { codec, timed, keyGroups } = this.#layout;
    const { cells } = this;
    const changed = this.#changed;
    const size = cells.count - this.#free.length;
    const changes = changed.length + this.#deleted.length;
    const whole = this.#mustRewrite || worthRewriting(changes, size);
    const writers = this.#writers;
    writers.expect(whole ? size : changes);

    for (const place of whole ? [] : this.#deleted)
      writeDeletion(writers.of(groupOf(place.key, keyGroups)), place, timed);
    const count = whole ? cells.count : changed.length;
    for (let turn = 0; turn < count; turn++) {
      const row = whole ? turn : (changed[turn] as number);
      const flags = cells.flags(row);
      cells.setFlags(row, flags & inUse ? (flags & ~listed) | stored : 0);
      if ((flags & inUse) === 0) continue;
      const entry = { key: cells.key(row), time: cells.time(row), value: this.get(row) };
      writeChange(writers.of(groupOf(entry.key, keyGroups)), entry, timed, codec);
    }
    this.#changed = [];
    this.#deleted = [];
    this.#mustRewrite = false;
    return { whole, blocks: writers.take() };
  }

  #store(row: number, value: V, fits: boolean, flags: number): void {
    if (fits) this.cells.write(row, value);
    if (!fits || !this.fits(row)) this.#misfits[row] = fits ? undefined : value;
    this.cells.setFlags(row, fits ? flags & ~misfit : flags | misfit);
  }
}

function isSameKey(a: KeyId, b: KeyId): boolean {
  return a === b || Object.is(a, b);
}
