// Reads a file from front to back, one block ahead. Each block overlaps the one before it, which shows
// whether the file is still the same although no descriptor is kept open.

import { type Block, bears, type Mark, markIn } from "./file-position.ts";
import { longPieceLength, pieceLength } from "./pace.ts";
import type { InputFile } from "./selection.ts";

/** The length of the next block, given that of the one before, or 0. */
export type BlockLengths = (before: number) => number;

/** The file no longer holds what was read from it. */
export class FileChanged extends Error {}

export interface Pieces {
  /** `undefined` at the end of what is there. The next call may overwrite the piece. */
  next(mayBeLong: boolean): Promise<Uint8Array | undefined>;
  close(): void;
}

interface Fetched extends Block {
  readonly isLast: boolean;
}

export class PlainBytes implements Pieces {
  private block: Fetched | undefined;
  private ahead: Promise<Fetched> | undefined;
  private blockLength = 0;

  constructor(
    private readonly file: InputFile,
    /** The next byte to hand out. */
    public offset: number,
    private readonly to: number,
    private readonly known: Mark,
    private readonly lengthAfter: BlockLengths,
  ) {}

  async next(mayBeLong: boolean): Promise<Uint8Array | undefined> {
    while (this.block === undefined || this.offset >= endOf(this.block)) {
      if (this.block?.isLast) return undefined;
      const spent = this.block?.bytes;
      this.block = await (this.ahead ?? this.fetchNext());
      this.ahead = spent === undefined || this.block.isLast ? undefined : this.fetchNext(spent);
      // A failure is met by the call that wants the block, if there ever is one.
      this.ahead?.catch(() => {});
    }
    const start = this.offset - this.block.offset;
    const piece = this.block.bytes.subarray(start, start + (mayBeLong ? longPieceLength : pieceLength));
    this.offset += piece.length;
    return piece;
  }

  /** `undefined` when the bytes before `end` are no longer at hand. */
  markBefore(end: number): Mark | undefined {
    const { block } = this;
    return block !== undefined && end > block.offset && end <= endOf(block) ? markIn(block, end) : undefined;
  }

  close(): void {
    this.block = undefined;
    this.ahead = undefined;
  }

  private async fetchNext(spent?: Uint8Array): Promise<Fetched> {
    const start = this.block === undefined ? this.offset : endOf(this.block);
    const overlap = this.block === undefined ? this.known : markIn(this.block, start);
    this.blockLength = this.lengthAfter(this.blockLength);
    const end = Math.min(this.to, start + this.blockLength);
    const offset = Math.min(start, overlap.start);
    const bytes = await this.file.read(offset, end - offset, spent);
    if (!bears({ offset, bytes }, overlap)) throw new FileChanged();
    return { offset, bytes, isLast: end === this.to || offset + bytes.length < end };
  }
}

function endOf({ offset, bytes }: Block): number {
  return offset + bytes.length;
}
