// Turns the bytes of one file or range into chunks. All but its position can be dropped between two chunks
// and built again, which is how thousands of files are read side by side in little memory.

import type { Decoded, FormatReader, SeekableBytes, StreamDecoder } from "../../../dsl/contracts/format.ts";
import type { Chunk } from "../../../dsl/contracts/source.ts";
import type { Clock } from "../../../dsl/contracts/step-context.ts";
import { type FilePosition, markLength, readMark } from "./file-position.ts";
import { GzipBytes } from "./gzip-bytes.ts";
import { type Pace, pieceLength, quickMillis } from "./pace.ts";
import { isGzip } from "./packing.ts";
import type { Parcel } from "./parcel.ts";
import { type BlockLengths, type Pieces, PlainBytes } from "./plain-bytes.ts";
import type { InputFile } from "./selection.ts";

export type FileChunk<T> = Parcel<Chunk<T, FilePosition>>;

/** What the cursors of one subtask share. */
export interface Decoding<T> {
  readonly reader: FormatReader<T>;
  readonly isText: boolean;
  readonly pace: Pace;
  readonly clock: Clock;
  /** The cursors that hold buffers while they wait, least recently used first. */
  readonly resting: Set<Cursor<T>>;
  /** Cursors deep in a gzip file, which keep their buffers however long they wait. */
  readonly spared: Set<Cursor<T>>;
}

/** A gzip file that loses its buffers is unpacked again from its start, which is slow beyond the first pieces. */
const mostSpared = 256;
const cheapToUnpack = 2 * pieceLength;

interface Reading<T> {
  readonly pieces: Pieces;
  readonly decoder: StreamDecoder<T>;
}

export class Cursor<T> {
  /** The end of the bytes that were read, an unfinished record included. */
  reached = 0;
  private reading: Reading<T> | undefined;
  private askedAt = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly file: InputFile,
    public position: FilePosition,
    private readonly decoding: Decoding<T>,
  ) {}

  /** The end of the last whole record. */
  get offset(): number {
    return this.position.stream?.offset ?? this.position.from;
  }

  /** `undefined` when the file has no more whole records for now. */
  async next(): Promise<FileChunk<T> | undefined> {
    this.decoding.resting.delete(this);
    const now = this.decoding.clock.now();
    const isQuick = now - this.askedAt <= quickMillis;
    this.askedAt = now;
    const reading = await this.resume();
    for (;;) {
      const piece = await reading.pieces.next(isQuick);
      if (piece === undefined) return undefined;
      this.reached += piece.length;
      const decoded = reading.decoder.push(piece);
      if (decoded.position.offset === this.offset && decoded.records.length + decoded.bad.length === 0)
        continue;
      const chunk = await this.chunkOf(decoded, reading, undefined);
      this.rest();
      return chunk;
    }
  }

  /** Takes what is left as the last record. It comes right after `next` has found no more. */
  async end(): Promise<FileChunk<T>> {
    const reading = await this.resume();
    return this.chunkOf(reading.decoder.end(), reading, "read");
  }

  release(): void {
    this.decoding.resting.delete(this);
    this.decoding.spared.delete(this);
    this.reading?.pieces.close();
    this.reading = undefined;
  }

  private rest(): void {
    const { resting, spared, pace } = this.decoding;
    if (this.position.gzip && this.offset > cheapToUnpack && spared.size < mostSpared) spared.add(this);
    if (spared.has(this)) return;
    resting.add(this);
    if (resting.size > pace.mostResting) resting.values().next().value?.release();
  }

  private async resume(): Promise<Reading<T>> {
    if (this.reading !== undefined) return this.reading;
    const { file, offset } = this;
    const { reader, isText } = this.decoding;
    const { from, to = Number.POSITIVE_INFINITY, size, last } = this.position;
    let { stream } = this.position;
    if (stream === undefined && from > 0) stream = await reader.positionAt(file.label, this.seekable(), from);
    const gzip = this.position.gzip ?? (offset === 0 && (await isGzip(file, isText)));
    if (gzip && last.end !== size) {
      const head = await readMark(file, Math.min(size, markLength));
      this.position = { ...this.position, gzip, head, last: await readMark(file, size) };
    }
    this.reached = stream?.offset ?? 0;
    const lengths = this.blockLengths(gzip);
    const pieces = gzip
      ? new GzipBytes(file, this.reached, lengths)
      : new PlainBytes(file, this.reached, to, last, lengths);
    this.reading = { pieces, decoder: reader.stream(file.label, stream) };
    return this.reading;
  }

  private blockLengths(gzip: boolean): BlockLengths {
    const { pace, resting, spared } = this.decoding;
    return (before) => {
      const longest = pace.longestBlock(resting.size + spared.size, gzip);
      return Math.min(longest, before * pace.growth || pace.firstBlock);
    };
  }

  private async chunkOf(
    { records, bad, position: stream }: Decoded<T>,
    { pieces, decoder }: Reading<T>,
    ended: FilePosition["ended"],
  ): Promise<FileChunk<T>> {
    let { head, last } = this.position;
    if (pieces instanceof PlainBytes) {
      const headEnd = Math.min(stream.offset, markLength);
      if (head.end < headEnd) head = pieces.markBefore(headEnd) ?? (await readMark(this.file, headEnd));
      last = pieces.markBefore(stream.offset) ?? (await readMark(this.file, stream.offset));
    }
    this.position = { ...this.position, stream, head, last, ended };
    const placed =
      bad.length > 0 && this.position.from > 0 ? await decoder.locate(bad, this.seekable()) : bad;
    return { content: { records, bad: placed, position: this.position } };
  }

  private seekable(): SeekableBytes {
    return { size: this.position.size, read: this.file.read };
  }
}
