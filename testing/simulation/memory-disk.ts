// A file system in memory.

import { posix } from "node:path";
import type { FileSystem, FileWriter, FolderEntry } from "../../dsl/contracts/file-system.ts";

export class MemoryDisk implements FileSystem {
  readonly #files = new Map<string, { bytes: Buffer }>();

  async create(path: string): Promise<FileWriter> {
    const file = { bytes: Buffer.alloc(0) };
    this.#files.set(path, file);
    return {
      async write(bytes) {
        file.bytes = Buffer.concat([file.bytes, bytes]);
      },
      async finish() {},
      async abandon() {},
    };
  }

  async read(path: string, offset: number, length: number): Promise<Uint8Array> {
    return this.#existing(path).bytes.subarray(offset, offset + length);
  }

  async size(path: string): Promise<number | undefined> {
    return this.#files.get(path)?.bytes.length;
  }

  async list(folder: string): Promise<FolderEntry[]> {
    const paths = [...this.#files.keys()].filter((path) => posix.dirname(path) === folder);
    return paths.map((path) => ({ name: posix.basename(path), isFolder: false }));
  }

  async rename(from: string, to: string): Promise<void> {
    this.#files.set(to, this.#existing(from));
    this.#files.delete(from);
  }

  async remove(path: string): Promise<void> {
    this.#files.delete(path);
  }

  async makeFolder(): Promise<void> {}

  async syncFolder(): Promise<void> {}

  #existing(path: string): { bytes: Buffer } {
    const file = this.#files.get(path);
    if (file === undefined)
      throw Object.assign(new Error(`ENOENT: no such file ${path}`), { code: "ENOENT" });
    return file;
  }
}
