// The default backend: live JavaScript values, with a list of those that the next checkpoint must write.

import type { KeyId } from "../codec/codec.ts";
import { detach } from "../codec/detach.ts";
import type { Backend, BackendTable, Block, Changes, StoredValues, TableLayout } from "./backend.ts";
import { BlockWriters, worthRewriting } from "./block-writers.ts";
import { ChangeCursor, writeChange, writeDeletion } from "./entry-bytes.ts";
import { groupOf } from "./key-groups.ts";
import { OrderedEntries } from "./ordered-entries.ts";
import { KeptRows } from "./rows/kept-rows.ts";
import { WindowRows } from "./rows/window-rows.ts";
import type { Entry } from "./table.ts";
import { warmAtOnce, warmEntries, worthWarming } from "./warming.ts";

export const heapBackend: Backend = {
  table: (layout) => new HeapTable(layout),
  keptRows: (layout, shape) => new KeptRows(layout, shape),
  windowRows: (layout, shape) => new WindowRows(layout, shape),
  relieveMemory() {},
  async close() {},
};

const none = -1;

interface HeapEntry<V> extends Entry<V> {
  /** Its place in the list of changed entries, or `none`. */
  changeIndex: number;
  /** Its key group, or `none` while no checkpoint holds it. */
  group: number;
}

class HeapTable<V> implements BackendTable<V> {
  readonly #layout: TableLayout<V>;
  readonly #entries = new OrderedEntries<HeapEntry<V>>();
  #changed: HeapEntry<V>[] = [];
  /** Only entries that a checkpoint holds: the others come and go without a trace. */
  #deleted: Omit<HeapEntry<V>, "value" | "changeIndex">[] = [];
  #mustRewrite = false;
  readonly #writers: BlockWriters;
  readonly #guessed = new Array<HeapEntry<V> | undefined>(warmAtOnce).fill(undefined);

  constructor(layout: TableLayout<V>) {
    this.#layout = layout;
    this.#writers = new BlockWriters(layout.keyGroups);
  }

  peek(key: KeyId, time = 0): V | undefined {
    return this.#entries.get(key, time)?.value;
  }

  edit(key: KeyId, time = 0): Entry<V> | undefined {
    const entry = this.#entries.get(key, time);
    if (entry !== undefined && entry.changeIndex === none) entry.changeIndex = this.#changed.push(entry) - 1;
    return entry;
  }

  get isWorthWarming(): boolean {
    return this.#entries.size >= worthWarming;
  }

  warm(keys: readonly KeyId[], count: number): void {
    this.#entries.guess(keys, count, 0, this.#guessed);
    warmEntries(this.#guessed, 0, count);
  }

  put(key: KeyId, value: V, time = 0): Entry<V> {
    const known = this.edit(key, time);
    if (known !== undefined) {
      known.value = value;
      return known;
    }
    const ownKey = typeof key === "string" ? detach(key) : key;
    const entry = { key: ownKey, time, value, changeIndex: this.#changed.length, group: none };
    this.#changed.push(entry);
    this.#entries.add(entry);
    return entry;
  }

  delete(key: KeyId, time = 0): void {
    const entry = this.#entries.get(key, time);
    if (entry !== undefined) this.#remove(entry);
  }

  earliest(): number | undefined {
    return this.#entries.earliest();
  }

  takeDue(upTo: number): Entry<V> | undefined {
    const earliest = this.#entries.earliest();
    if (earliest === undefined || earliest > upTo) return undefined;
    const entry = this.#entries.first() as HeapEntry<V>;
    this.#remove(entry);
    return entry;
  }

  load(blocks: readonly Block[], values: StoredValues<V>): void {
    this.#mustRewrite ||= values.changed;
    for (const block of blocks) this.#loadBlock(block, values);
  }

  #loadBlock({ group, bytes }: Block, values: StoredValues<V>): void {
    for (const cursor = new ChangeCursor(bytes); cursor.next(); ) {
      const { key, time } = cursor.place(this.#layout.timed);
      const known = this.#entries.get(key, time);
      if (cursor.deleted) {
        if (known !== undefined) this.#entries.remove(known);
        continue;
      }
      const value = values.read(cursor.reader);
      if (known === undefined) this.#entries.add({ key, time, value, changeIndex: none, group });
      else known.value = value;
    }
  }

  takeChanges(): Changes {
    const { codec, timed, keyGroups } = this.#layout;
    const changes = this.#changed.length + this.#deleted.length;
    const whole = this.#mustRewrite || worthRewriting(changes, this.#entries.size);
    const allChanged = this.#changed.length === this.#entries.size;
    const writers = this.#writers;
    writers.expect(whole ? this.#entries.size : changes);

    if (!whole) for (const entry of this.#deleted) writeDeletion(writers.of(entry.group), entry, timed);
    const entries = whole && !allChanged ? this.#entries.all() : this.#changed;
    for (let index = 0; index < entries.length; index++) {
      if (index % warmAtOnce === 0) warmEntries(entries, index, Math.min(warmAtOnce, entries.length - index));
      const entry = entries[index] as HeapEntry<V>;
      if (entry.group === none) entry.group = groupOf(entry.key, keyGroups);
      entry.changeIndex = none;
      writeChange(writers.of(entry.group), entry, timed, codec);
    }
    this.#changed = [];
    this.#deleted = [];
    this.#mustRewrite = false;
    return { whole, blocks: writers.take() };
  }

  #remove(entry: HeapEntry<V>): void {
    this.#entries.remove(entry);
    const { key, time, group, changeIndex } = entry;
    if (group !== none) this.#deleted.push({ key, time, group });
    if (changeIndex === none) return;
    const last = this.#changed.pop() as HeapEntry<V>;
    if (last === entry) return;
    last.changeIndex = changeIndex;
    this.#changed[changeIndex] = last;
  }
}
