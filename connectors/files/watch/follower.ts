// Follows one watched file for as long as it exists: as it grows, is truncated, and is rotated away.

import type { FormatReader } from "../../../dsl/contracts/format.ts";
import type { ReadContext } from "../../../dsl/contracts/source.ts";
import type { FileFacts } from "../../file-systems/browsable.ts";
import { Cursor, type FileChunk, type Resting } from "../read/cursor.ts";
import { type FilePosition, isUntouched, startOf, versionOf } from "../read/file-position.ts";
import { GzipUnfinished } from "../read/gzip-bytes.ts";
import { FileChanged } from "../read/plain-bytes.ts";
import type { InputFile, Selection } from "../read/selection.ts";
import type { Bell, Lookout } from "./lookout.ts";
import { isGone, whereabouts } from "./whereabouts.ts";

/** A program goes on writing to a rotated file until it opens the new one. */
const graceAfterRotation = 5000;
const chunksPerTurn = 256;

export interface Watch<T> {
  readonly selection: Selection;
  readonly reader: FormatReader<T>;
  readonly resting: Resting;
  readonly lookout: Lookout;
  readonly growing: boolean;
}

export class Follower<T> {
  private bell: Bell;
  private quietSince: number;

  constructor(
    private readonly watch: Watch<T>,
    private position: FilePosition,
    private readonly context: ReadContext,
  ) {
    this.bell = watch.lookout.bell(position.name);
    this.quietSince = context.clock.now();
  }

  async *follow(): AsyncGenerator<FileChunk<T>, void> {
    const { selection, lookout } = this.watch;
    try {
      let mustLook = true;
      while (this.position.ended === undefined && !this.context.signal.aborted) {
        const facts = mustLook ? undefined : await selection.file(this.position.name).stat();
        if (facts !== undefined && isUntouched(this.position, facts) && !this.isAbandoned()) {
          await this.bell.wait();
          continue;
        }
        const noticed = lookout.moment();
        await lookout.turns.take();
        try {
          mustLook = yield* this.catchUp(noticed);
        } finally {
          lookout.turns.leave();
        }
      }
    } finally {
      this.bell.close();
    }
  }

  /** Returns whether there is more to do right away. */
  private async *catchUp(noticed: number): AsyncGenerator<FileChunk<T>, boolean> {
    if (this.context.signal.aborted) return false;
    const { selection, lookout, reader, resting, growing } = this.watch;
    const found = await whereabouts(selection, this.position, lookout, noticed);
    if (found.is !== "intact" && found.is !== "truncated") {
      if (found.is === "gone") this.warnOfUnread("removed");
      yield* this.announce({ ended: found.is });
      return false;
    }
    if (found.is === "truncated") this.startOver(found.facts);
    else this.moveTo(found.name, found.facts);

    const cursor = new Cursor(this.pinnedFile(), this.position, reader, resting);
    try {
      for (let chunks = 0; ; chunks++) {
        if (chunks === chunksPerTurn) return true;
        const chunk = await cursor.next();
        this.position = cursor.position;
        if (chunk === undefined) break;
        yield chunk;
        lookout.turns.noteProgress();
      }
      if (!growing || this.position.gzip || this.isAbandoned()) {
        yield await cursor.end();
        this.position = cursor.position;
        if (this.position.formerName !== undefined) this.context.requestCheckpoint();
      } else if (this.position.formerName !== undefined) {
        const mayEndMidLine = cursor.reached > cursor.offset && this.isRotatedAway();
        if (!mayEndMidLine) yield* this.announce({ formerName: undefined });
      }
      return false;
    } catch (error) {
      if (error instanceof GzipUnfinished) return false;
      if (error instanceof FileChanged || isGone(error)) return true;
      throw error;
    } finally {
      cursor.release();
    }
  }

  /** A new file may be waiting for this change, which the listing of splits learns of by a checkpoint. */
  private async *announce(change: Partial<FilePosition>): AsyncGenerator<FileChunk<T>, void> {
    this.position = { ...this.position, ...change };
    yield { content: { records: [], position: this.position } };
    this.context.requestCheckpoint();
  }

  private startOver(facts: FileFacts): void {
    this.warnOfUnread("truncated");
    const { name, generation, formerName } = this.position;
    this.position = { ...startOf(name, facts), generation, formerName };
  }

  private moveTo(name: string, facts: FileFacts): void {
    const before = this.position;
    const hasMoved = name !== before.name;
    if (hasMoved || !isUntouched(before, facts)) this.quietSince = this.context.clock.now();
    this.position = { ...before, ...versionOf(facts), name };
    if (!hasMoved) return;
    this.position = { ...this.position, formerName: before.formerName ?? before.name };
    const bell = this.watch.lookout.bell(name);
    this.bell.close();
    this.bell = bell;
  }

  /** The file under its present name, for as long as no other file takes that name. */
  private pinnedFile(): InputFile {
    const { name, identity } = this.position;
    const file = this.watch.selection.file(name);
    const read: InputFile["read"] = async (offset, length) => {
      const bytes = await file.read(offset, length);
      if ((await file.stat())?.identity !== identity) throw new FileChanged();
      return bytes;
    };
    return { ...file, read };
  }

  private isRotatedAway(): boolean {
    return !this.watch.selection.includes(this.position.name);
  }

  private isAbandoned(): boolean {
    return this.isRotatedAway() && this.context.clock.now() - this.quietSince >= graceAfterRotation;
  }

  private warnOfUnread(fate: string): void {
    const { name, size, stream, gzip } = this.position;
    if (!gzip && size <= (stream?.offset ?? 0)) return;
    this.context.warn(`${this.watch.selection.file(name).label} was ${fate} before it was read to its end.`);
  }
}
