// One table's stored changes in LMDB, in the order of their places.

import { createHash } from "node:crypto";
import type { Database } from "lmdb";
import { ByteReader } from "../../codec/byte-reader.ts";
import { ByteWriter } from "../../codec/byte-writer.ts";
import { ChangeCursor, type Place, readPlace, writePlace } from "../entry-bytes.ts";

/**
 * LMDB's keys are short. A longer place is cut to this and ends in its hash, and its value then holds the whole
 * change. Places that agree in all of these bytes come out in the order of their hashes.
 */
const longestPlace = 1900;
/** A large transaction frees many scattered pages, and finding room among those makes later ones several times slower. */
const changesPerTransaction = 256;

export interface StoredEntry extends Place {
  /** Stands at the value. */
  readonly reader: ByteReader;
}

export class DiskTree {
  readonly #database: Database<Buffer, Buffer>;
  readonly #timed: boolean;
  readonly #scratch = new ByteWriter();

  constructor(database: Database<Buffer, Buffer>, timed: boolean) {
    this.#database = database;
    this.#timed = timed;
  }

  get(place: Place): ByteReader | undefined {
    const key = this.#keyOf(place);
    const value = this.#database.getBinary(key);
    return value && this.#valueIn(key, value);
  }

  apply(block: Uint8Array): void {
    const cursor = new ChangeCursor(block);
    while (cursor.end < block.length) {
      this.#database.transactionSync(() => {
        for (let made = 0; made < changesPerTransaction && cursor.next(); made++) this.#applyChange(cursor);
      });
    }
  }

  /** Up to `limit` entries, from `start` on or else from the first. */
  range(start: Place | undefined, limit: number): StoredEntry[] {
    const entries = this.#database.getRange({ start: start && Buffer.from(this.#keyOf(start)), limit });
    return Array.from(entries, ({ key, value }) => {
      const place = key.length > longestPlace ? changeIn(value).place(this.#timed) : this.#placeIn(key);
      return { ...place, reader: this.#valueIn(key, value) };
    });
  }

  #applyChange({ reader: { bytes, offset }, placeStart, placeEnd, start, end, deleted }: ChangeCursor): void {
    const key = shortened(bytes.subarray(placeStart, placeEnd));
    if (deleted) this.#database.removeSync(key);
    else this.#database.putSync(key, bytes.subarray(key.length > longestPlace ? start : offset, end));
  }

  #keyOf(place: Place): Buffer {
    this.#scratch.length = 0;
    writePlace(this.#scratch, place, this.#timed);
    return shortened(this.#scratch.bytes.subarray(0, this.#scratch.length));
  }

  #placeIn(key: Buffer): Place {
    return readPlace(new ByteReader(key), 0, key.length, this.#timed);
  }

  #valueIn(key: Buffer, value: Buffer): ByteReader {
    return key.length > longestPlace ? changeIn(value).reader : new ByteReader(value);
  }
}

function shortened(place: Buffer): Buffer {
  if (place.length <= longestPlace) return place;
  return Buffer.concat([place.subarray(0, longestPlace), createHash("sha256").update(place).digest()]);
}

function changeIn(value: Buffer): ChangeCursor {
  const cursor = new ChangeCursor(value);
  cursor.next();
  return cursor;
}
