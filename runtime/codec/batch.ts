// Records on their way between threads. All their strings go into one block, which is encoded and decoded
// with one call each: that is several times quicker than a call for each string.
//
// The layout is the number of records (4 bytes), where the block starts (4 bytes), whether it is UTF-16
// (1 byte), the records, and the block. It is never stored.

import { ByteReader } from "./byte-reader.ts";
import { ByteWriter } from "./byte-writer.ts";
import type { Codec } from "./codec.ts";

const headerSize = 9;
const largestSpare = 4 * 1024 * 1024;

let spare: ByteWriter | undefined;

/** The result is the whole of its `ArrayBuffer`, so it can be transferred. */
export function encodeBatch<T>(codec: Codec<T>, records: readonly T[]): Uint8Array<ArrayBuffer> {
  const out = spare ?? new ByteWriter(64 * 1024);
  spare = undefined;
  out.length = headerSize;
  out.block = "";
  for (let index = 0; index < records.length; index++) codec.write(out, records[index] as T);

  const block = out.block;
  const wide = Buffer.byteLength(block) !== block.length;
  out.view.setUint32(0, records.length, true);
  out.view.setUint32(4, out.length, true);
  out.view.setUint8(8, wide ? 1 : 0);
  out.text(block, wide ? block.length * 2 : block.length, wide ? "utf16le" : "latin1");
  out.block = undefined;
  if (out.bytes.length <= largestSpare) spare = out;
  return out.take();
}

/** The strings of the records are slices of one block: detach those that enter state. */
export function decodeBatch<T>(codec: Codec<T>, bytes: Uint8Array): T[] {
  const from = new ByteReader(bytes);
  const count = from.view.getUint32(0, true);
  const encoding = from.view.getUint8(8) === 1 ? "utf16le" : "latin1";
  from.block = from.bytes.toString(encoding, from.view.getUint32(4, true));
  from.offset = headerSize;
  const records: T[] = [];
  for (let index = 0; index < count; index++) records.push(codec.read(from));
  return records;
}
