// The stored format of a journal: entries end to end, each a checksum, a length, a kind and its bytes.

import { crc32 } from "node:zlib";

/**
 * - `data`: bytes of a stream, or one message.
 * - `lost`: the connection ended, and not in a way that ends the input. The bytes are why, as text.
 * - `broken`: a message began and did not arrive. The bytes are why, as text.
 * - `end`: the input is complete. Nothing follows.
 */
const kinds = ["data", "lost", "broken", "end"] as const;

export interface Entry {
  readonly kind: (typeof kinds)[number];
  readonly bytes: Buffer;
}

export interface StoredEntry extends Entry {
  /** Where it starts, and where the next one does, counted from the start of the journal. */
  readonly offset: number;
  readonly next: number;
}

export const headerBytes = 9;

export function encodeEntries(entries: readonly Entry[]): Buffer {
  const out = Buffer.allocUnsafe(entries.reduce((sum, { bytes }) => sum + headerBytes + bytes.length, 0));
  let at = 0;
  for (const { kind, bytes } of entries) {
    const end = at + headerBytes + bytes.length;
    out.writeUInt32LE(bytes.length, at + 4);
    out[at + 8] = kinds.indexOf(kind);
    out.set(bytes, at + headerBytes);
    out.writeUInt32LE(crc32(out.subarray(at + 4, end)), at);
    at = end;
  }
  return out;
}

/** The size of the entry that starts at `at`, as far as its header is there to tell. */
export function entrySize(stored: Buffer, at: number): number {
  return headerBytes + (at + headerBytes <= stored.length ? stored.readUInt32LE(at + 4) : 0);
}

/** Stops at the first entry that is not whole. `origin` is the offset of the first byte. */
export function decodeEntries(stored: Buffer, origin: number): StoredEntry[] {
  const entries: StoredEntry[] = [];
  for (let at = 0; ; ) {
    const end = at + entrySize(stored, at);
    if (end > stored.length) break;
    const kind = kinds[stored.readUInt8(at + 8)];
    if (kind === undefined || stored.readUInt32LE(at) !== crc32(stored.subarray(at + 4, end))) break;
    const bytes = stored.subarray(at + headerBytes, end);
    entries.push({ kind, bytes, offset: origin + at, next: origin + end });
    at = end;
  }
  return entries;
}

/** What a `lost` entry says when the connection ended through no fault of the peer. Part of the stored format. */
export const lostToRestart = "the job was stopped or restarted";
