// The few file operations that checkpoints and file output are built on. Local disks, object stores and
// the simulator each provide them. Nothing survives a power cut until it is synced.

export interface FileWriter {
  /** Appends. The caller may reuse `bytes` afterwards. */
  write(bytes: Uint8Array): Promise<void>;
  /** Makes the content durable, and closes. The file's name is durable only after `syncFolder`. */
  finish(): Promise<void>;
  /** Closes with no promise about the content. It never fails. */
  abandon(): Promise<void>;
}

export interface FolderEntry {
  readonly name: string;
  readonly isFolder: boolean;
}

/** Paths are absolute paths or whole URLs, joined with `/`. A missing file is an error with the code `ENOENT`. */
export interface FileSystem {
  /** Starts an empty file, in place of any that has this name. */
  create(path: string): Promise<FileWriter>;
  /** Returns fewer than `length` bytes only at the end of the file. */
  read(path: string, offset: number, length: number): Promise<Uint8Array>;
  /** `undefined` when there is no such file. */
  size(path: string): Promise<number | undefined>;
  /** Empty when there is no such folder. */
  list(folder: string): Promise<FolderEntry[]>;
  /** `to`, which must not exist, appears whole or not at all. On an object store a crash can leave `from` too. */
  rename(from: string, to: string): Promise<void>;
  /** Does nothing when there is no such file. */
  remove(path: string): Promise<void>;
  /** Durably makes the folder and those above it, where they are missing. */
  makeFolder(folder: string): Promise<void>;
  /** Makes the names that were created, renamed and removed in the folder durable. */
  syncFolder(folder: string): Promise<void>;
}
