// The changes that have left a disk table's cache since the last checkpoint. They wait in a scratch file.

import { closeSync, openSync, readSync, rmSync, writeFileSync } from "node:fs";
import type { Block } from "../backend.ts";

interface LogFile {
  readonly path: string;
  readonly descriptor: number;
  readonly blocks: { readonly group: number; readonly length: number }[];
}

export class ChangeLog {
  readonly #prefix: string;
  readonly #open = new Set<LogFile>();
  #current: LogFile | undefined;
  #files = 0;

  constructor(prefix: string) {
    this.#prefix = prefix;
  }

  append({ group, bytes }: Block): void {
    if (this.#current === undefined) {
      const path = `${this.#prefix}-${this.#files++}.log`;
      this.#current = { path, descriptor: openSync(path, "w+"), blocks: [] };
      this.#open.add(this.#current);
    }
    writeFileSync(this.#current.descriptor, bytes);
    this.#current.blocks.push({ group, length: bytes.length });
  }

  /** Everything so far, to be read once. Later changes go to a new file. */
  take(): Iterable<Block> {
    const file = this.#current;
    this.#current = undefined;
    return file === undefined ? [] : this.#read(file);
  }

  close(): void {
    for (const file of this.#open) this.#discard(file);
  }

  *#read(file: LogFile): Generator<Block> {
    try {
      let offset = 0;
      for (const { group, length } of file.blocks) {
        if (!this.#open.has(file)) throw new Error("The state was closed while it was being stored.");
        const bytes = Buffer.allocUnsafe(length);
        offset += readSync(file.descriptor, bytes, 0, length, offset);
        yield { group, bytes };
      }
    } finally {
      this.#discard(file);
    }
  }

  #discard(file: LogFile): void {
    if (!this.#open.delete(file)) return;
    closeSync(file.descriptor);
    rmSync(file.path, { force: true });
  }
}
