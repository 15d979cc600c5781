// The accumulators of open windows, in rows. Each time has a list of its keys, which is sorted when it is due.
//
// Text keys mostly differ at their ends, and reading every letter would be a tenth of a cheap flow's work. So only the
// last four are hashed, until three keys of one time agree in them.

import type { KeyId, RowShape } from "../../codec/codec.ts";
import type { Block, Changes, Checkpointed, StoredValues, TableLayout } from "../backend.ts";
import { descending } from "../bucket.ts";
import { hashNumber, hashOf } from "../key-groups.ts";
import { OrderedEntries } from "../ordered-entries.ts";
import { noRow } from "../row-index.ts";
import type { Accumulators, Entry } from "../table.ts";
import { Rows } from "./rows.ts";

interface KeysAt {
  readonly key: 0;
  readonly time: number;
  /** After a restore it can also hold keys that have no row, and hold one twice. */
  keys: KeyId[];
  /** How many rows have this time. */
  size: number;
  isSorted: boolean;
}

/** The one entry that stands for whichever row was last asked for. */
class RowEntry<V> implements Entry<V> {
  row = noRow;
  readonly #rows: Rows<V>;

  constructor(rows: Rows<V>) {
    this.#rows = rows;
  }

  get key(): KeyId {
    return this.#rows.cells.key(this.row);
  }

  get time(): number {
    return this.#rows.cells.time(this.row);
  }

  get value(): V {
    return this.#rows.get(this.row);
  }

  set value(value: V) {
    this.#rows.set(this.row, value);
  }
}

export class WindowRows<V> implements Accumulators<V>, Checkpointed<V> {
  readonly rows: Rows<V>;
  readonly #entry: RowEntry<V>;
  readonly #times = new OrderedEntries<KeysAt>();
  #recentTime = Number.NaN;
  #recentHash = 0;
  #hashesTails = true;

  constructor(layout: TableLayout<V>, shape: RowShape<V>) {
    this.rows = new Rows(layout, shape);
    this.#entry = new RowEntry(this.rows);
  }

  find(key: KeyId, time: number): number {
    return this.rows.find(key, time, this.#hashOf(key, time));
  }

  edit(key: KeyId, time: number): Entry<V> | undefined {
    this.#entry.row = this.find(key, time);
    return this.#entry.row === noRow ? undefined : this.#entry;
  }

  put(key: KeyId, value: V, time: number): void {
    this.rows.set(this.#findOrAdd(key, time), value);
  }

  earliest(): number | undefined {
    return this.#times.earliest();
  }

  takeDue(upTo: number): Entry<V> | undefined {
    if (this.#times.size === 0 || (this.#times.earliest() as number) > upTo) return undefined;
    const first = this.#times.first() as KeysAt;
    const { time } = first;
    if (!first.isSorted) first.keys = descending(first.keys);
    first.isSorted = true;
    for (;;) {
      const key = first.keys.pop() as KeyId;
      const hash = this.#hashOf(key, time);
      const row = this.rows.find(key, time, hash);
      if (row === noRow) continue;
      const value = this.rows.get(row);
      this.#remove(row, hash, first);
      return { key, time, value };
    }
  }

  load(blocks: readonly Block[], values: StoredValues<V>): void {
    this.rows.load(blocks, values, {
      findOrAdd: ({ key, time }) => this.#findOrAdd(key, time),
      remove: ({ key, time }) => {
        const hash = this.#hashOf(key, time);
        const row = this.rows.find(key, time, hash);
        if (row !== noRow) this.#remove(row, hash, this.#times.get(0, time) as KeysAt);
      },
    });
  }

  takeChanges(): Changes {
    return this.rows.takeChanges();
  }

  #findOrAdd(key: KeyId, time: number): number {
    const hash = this.#hashOf(key, time);
    const found = this.rows.find(key, time, hash);
    if (found !== noRow) return found;
    const row = this.rows.add(key, time, hash);
    if (this.#hashesTails && typeof key === "string" && this.rows.index.countOf(hash) > 2)
      this.#hashWholeKeys();
    const ownKey = this.rows.cells.key(row);
    const known = this.#times.get(0, time);
    if (known === undefined) {
      this.#times.add({ key: 0, time, keys: [ownKey], size: 1, isSorted: true });
    } else {
      known.keys.push(ownKey);
      known.size++;
      known.isSorted = false;
    }
    return row;
  }

  #remove(row: number, hash: number, keysAt: KeysAt): void {
    this.rows.remove(row, hash);
    if (--keysAt.size === 0) this.#times.remove(keysAt);
  }

  #hashWholeKeys(): void {
    this.#hashesTails = false;
    this.rows.reindex((key, time) => this.#hashOf(key, time));
  }

  #hashOf(key: KeyId, time: number): number {
    if (time !== this.#recentTime) {
      this.#recentTime = time;
      // Unless it is mixed once more, a key that equals its time would always hash to zero.
      this.#recentHash = hashNumber(hashNumber(time));
    }
    const byTail = this.#hashesTails && typeof key === "string" && key.length >= 4;
    return (byTail ? hashTail(key) : hashOf(key)) ^ this.#recentHash;
  }
}

function hashTail(text: string): number {
  const { length } = text;
  const early = text.charCodeAt(length - 4) ^ (text.charCodeAt(length - 3) << 8);
  const late = (text.charCodeAt(length - 2) << 16) ^ (text.charCodeAt(length - 1) << 24);
  const mixed = Math.imul(early ^ late ^ Math.imul(length, 0x85ebca6b), 0x9e3779b1);
  return Math.imul(mixed ^ (mixed >>> 15), 0xc2b2ae35) >>> 2;
}
