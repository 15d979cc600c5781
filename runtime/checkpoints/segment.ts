// A segment is an immutable file of changes to one table: blocks, then an index with the key group, length
// and checksum of each, then the number of blocks. The manifest holds the index's checksum.

import { crc32 } from "node:zlib";
import type { FileSystem, FileWriter } from "../../dsl/contracts/file-system.ts";
import { ByteWriter } from "../codec/byte-writer.ts";
import type { Block } from "../state/backend.ts";
import type { GroupRange } from "../state/key-groups.ts";
import { damaged, type FileRef } from "./manifest.ts";

const indexEntryBytes = 12;
/** Small blocks are written and read together, up to about this many bytes. */
const transferBytes = 1 << 20;

export interface IndexEntry {
  readonly group: number;
  readonly offset: number;
  readonly length: number;
  readonly checksum: number;
}

/** Makes no file when there are no blocks. */
export async function writeSegment(
  create: () => Promise<FileWriter>,
  blocks: Iterable<Block> | AsyncIterable<Block>,
): Promise<Omit<FileRef, "file"> | undefined> {
  const index: number[] = [];
  const waiting = new ByteWriter();
  let written = 0;
  let file: FileWriter | undefined;
  try {
    for await (const { group, bytes } of blocks) {
      file ??= await create();
      index.push(group, bytes.length, crc32(bytes));
      written += bytes.length;
      waiting.raw(bytes);
      if (waiting.length < transferBytes) continue;
      await file.write(waiting.bytes.subarray(0, waiting.length));
      waiting.length = 0;
    }
    if (file === undefined) return undefined;
    const footer = Buffer.alloc(4 * index.length + 4);
    for (const [at, value] of [...index, index.length / 3].entries()) footer.writeUInt32LE(value, 4 * at);
    waiting.raw(footer);
    await file.write(waiting.take());
    await file.finish();
    return { bytes: written + footer.length, checksum: crc32(footer) };
  } catch (error) {
    await file?.abandon();
    throw error;
  }
}

export class Segment {
  readonly #read: (offset: number, length: number) => Promise<Buffer>;
  readonly #path: string;
  readonly #index: IndexEntry[] = [];

  private constructor(path: string, read: (offset: number, length: number) => Promise<Buffer>) {
    this.#path = path;
    this.#read = read;
  }

  static async open(fileSystem: FileSystem, path: string, ref: FileRef): Promise<Segment> {
    await requireSize(fileSystem, path, ref);
    const read = async (offset: number, length: number): Promise<Buffer> => {
      const bytes = await fileSystem.read(path, offset, length);
      return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    };
    const whole = ref.bytes <= transferBytes ? await read(0, ref.bytes) : undefined;
    const segment = new Segment(path, whole ? async (at, length) => whole.subarray(at, at + length) : read);
    const count = (await segment.#read(ref.bytes - 4, 4)).readUInt32LE();
    const footerBytes = Math.min(ref.bytes, count * indexEntryBytes + 4);
    const footer = await segment.#read(ref.bytes - footerBytes, footerBytes);
    if (crc32(footer) !== ref.checksum) throw damaged(path, "the checksum of its index does not match");

    for (let at = 0, offset = 0; at < count * indexEntryBytes; at += indexEntryBytes) {
      const length = footer.readUInt32LE(at + 4);
      segment.#index.push({
        group: footer.readUInt32LE(at),
        offset,
        length,
        checksum: footer.readUInt32LE(at + 8),
      });
      offset += length;
    }
    return segment;
  }

  /** Where each block is in the file. */
  get index(): readonly IndexEntry[] {
    return this.#index;
  }

  /** In the order in which they were written. */
  async *blocks([from, to]: GroupRange): AsyncGenerator<Block> {
    const wanted = this.#index.filter(({ group }) => group >= from && group < to);
    for (const { start, end, entries } of neighbours(wanted)) {
      const run = await this.#read(start, end - start);
      for (const { group, offset, length, checksum } of entries) {
        const bytes = run.subarray(offset - start, offset - start + length);
        if (crc32(bytes) !== checksum)
          throw damaged(this.#path, `the block at byte ${offset} fails its checksum`);
        yield { group, bytes };
      }
    }
  }
}

export async function requireSize(fileSystem: FileSystem, path: string, { bytes }: FileRef): Promise<void> {
  const size = await fileSystem.size(path);
  if (size === undefined) throw damaged(path, "it is missing");
  if (size !== bytes) throw damaged(path, `it has ${size} bytes instead of ${bytes}`);
}

function neighbours(entries: readonly IndexEntry[]): { start: number; end: number; entries: IndexEntry[] }[] {
  const runs: { start: number; end: number; entries: IndexEntry[] }[] = [];
  for (const entry of entries) {
    const run = runs.at(-1);
    const end = entry.offset + entry.length;
    if (run !== undefined && run.end === entry.offset && run.end - run.start < transferBytes) {
      run.entries.push(entry);
      run.end = end;
    } else {
      runs.push({ start: entry.offset, end, entries: [entry] });
    }
  }
  return runs;
}
