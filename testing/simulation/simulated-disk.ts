// A disk in memory that promises no more than the `FileSystem` contract does. Everything survives a killed
// process. At a power cut, content and names that were not synced may each survive, or be lost or torn.

import { posix } from "node:path";
import type { FolderEntry } from "../../dsl/contracts/file-system.ts";

export interface DiskFile {
  bytes: Buffer;
  syncedLength: number;
}

/** A rename has both paths, and survives whole or not at all. */
interface NameChange {
  readonly file: DiskFile;
  readonly from?: string;
  readonly to?: string;
}

export class SimulatedDisk {
  /** Each is told the new path. */
  readonly onRename = new Set<(path: string) => void>();
  #names = new Map<string, DiskFile>();
  readonly #durableNames = new Map<string, DiskFile>();
  /** By folder, oldest first. */
  readonly #unsynced = new Map<string, NameChange[]>();
  readonly #folders = new Set(["/"]);

  create(path: string): DiskFile {
    if (!this.#folders.has(posix.dirname(path))) throw systemError("ENOENT", path);
    const file = { bytes: Buffer.alloc(0), syncedLength: 0 };
    this.#change(path, { file, to: path });
    return file;
  }

  read(path: string): Buffer {
    return this.#existing(path).bytes;
  }

  size(path: string): number | undefined {
    return this.#names.get(path)?.bytes.length;
  }

  list(folder: string): FolderEntry[] {
    const inside = (paths: Iterable<string>, isFolder: boolean): FolderEntry[] =>
      [...paths]
        .filter((path) => path !== folder && posix.dirname(path) === folder)
        .map((path) => ({ name: posix.basename(path), isFolder }));
    return [...inside(this.#names.keys(), false), ...inside(this.#folders, true)];
  }

  rename(from: string, to: string): void {
    if (this.#names.has(to)) throw systemError("EEXIST", to);
    this.#change(to, { file: this.#existing(from), from, to });
    for (const listener of this.onRename) listener(to);
  }

  remove(path: string): void {
    const file = this.#names.get(path);
    if (file !== undefined) this.#change(path, { file, from: path });
  }

  makeFolder(folder: string): void {
    for (let path = folder; !this.#folders.has(path); path = posix.dirname(path)) this.#folders.add(path);
  }

  syncFolder(folder: string): void {
    for (const change of this.#unsynced.get(folder) ?? []) apply(change, this.#durableNames);
    this.#unsynced.delete(folder);
  }

  cutPower(random: () => number): void {
    for (const changes of this.#unsynced.values()) {
      const survival = Math.floor(random() * 3) / 2;
      for (const change of changes) if (random() < survival) apply(change, this.#durableNames);
    }
    this.#unsynced.clear();
    this.#names = new Map(this.#durableNames);
    for (const file of this.#names.values()) tear(file, random);
  }

  #change(path: string, change: NameChange): void {
    const folder = posix.dirname(path);
    apply(change, this.#names);
    this.#unsynced.set(folder, [...(this.#unsynced.get(folder) ?? []), change]);
  }

  #existing(path: string): DiskFile {
    const file = this.#names.get(path);
    if (file === undefined) throw systemError("ENOENT", path);
    return file;
  }
}

function apply({ file, from, to }: NameChange, names: Map<string, DiskFile>): void {
  if (from !== undefined && names.get(from) === file) names.delete(from);
  if (to !== undefined) names.set(to, file);
}

/** The file keeps none, some or all of its unsynced bytes. Its length can survive without them, as zeros. */
function tear(file: DiskFile, random: () => number): void {
  const { bytes, syncedLength } = file;
  if (syncedLength === bytes.length) return;
  const share = Math.min(1, Math.max(0, 3 * random() - 1));
  const kept = syncedLength + Math.floor(share * (bytes.length - syncedLength));
  file.bytes = Buffer.concat([bytes.subarray(0, kept)], random() < 0.25 ? bytes.length : kept);
  file.syncedLength = file.bytes.length;
}

function systemError(code: string, path: string): Error {
  return Object.assign(new Error(`${code}: ${path}`), { code });
}
