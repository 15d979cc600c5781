// The files that one subtask writes between two checkpoints: a draft for each partition, within limits on
// size, memory and descriptors.

import type { FileSystem } from "../../../dsl/contracts/file-system.ts";
import { below } from "../paths.ts";
import type { Draft } from "./draft.ts";

const spillBytes = 256 * 1024;
const mostWaitingBytes = 16 * 1024 * 1024;
const mostOpenFiles = 64;

export interface Drafting<T> {
  readonly fileSystem: FileSystem;
  readonly folder: string;
  readonly maxBytes: number;
  /** Starts a draft in the given folder. */
  start(folder: string): Draft<T>;
}

export class Transaction<T> {
  /** By partition. */
  private readonly drafts = new Map<string, Draft<T>>();
  /** The partitions whose draft holds a descriptor, least recently written first. */
  private readonly open = new Set<string>();
  private readonly folders = new Set<string>();
  private readonly finished: string[] = [];
  private waiting = 0;
  private lastSpilled: Draft<T> | undefined;

  constructor(private readonly drafting: Drafting<T>) {}

  async write(partition: string, records: readonly T[]): Promise<void> {
    const { maxBytes } = this.drafting;
    for (let next = 0; next < records.length; ) {
      const draft = this.drafts.get(partition) ?? this.start(partition);
      const stride = Math.min(draft.stride(maxBytes), records.length - next);
      this.waiting -= draft.waiting;
      draft.add(stride === records.length ? records : records.slice(next, next + stride));
      this.waiting += draft.waiting;
      next += stride;
      if (draft.size >= maxBytes) await this.finish(partition, draft);
      else if (draft.waiting >= spillBytes) await this.spill(partition, draft);
    }
    if (this.waiting > mostWaitingBytes) await this.spillLargest();
  }

  /** Ends every draft, so that the next record of each partition starts a new one. */
  async roll(): Promise<void> {
    for (const [partition, draft] of this.drafts) await this.finish(partition, draft);
  }

  /** Makes every draft durable, and returns the paths where they are to appear. */
  async prepare(): Promise<string[]> {
    await this.roll();
    for (const folder of this.folders) await this.drafting.fileSystem.syncFolder(folder);
    return this.finished;
  }

  async abandon(): Promise<void> {
    await Promise.all([...this.drafts.values()].map((draft) => draft.abandon()));
  }

  private start(partition: string): Draft<T> {
    const draft = this.drafting.start(below(this.drafting.folder, partition));
    this.drafts.set(partition, draft);
    return draft;
  }

  private async spill(partition: string, draft: Draft<T>): Promise<void> {
    // Only the draft that spilled last keeps its memory, which is all that a sink with no partitions needs.
    if (this.lastSpilled !== draft) this.lastSpilled?.shrink();
    this.lastSpilled = draft;
    this.open.delete(partition);
    for (const oldest of this.open) {
      if (this.open.size < mostOpenFiles) break;
      const evicted = this.drafts.get(oldest);
      if (evicted !== undefined) await this.finish(oldest, evicted);
    }
    this.open.add(partition);
    await this.makeFolder(partition);
    this.waiting -= draft.waiting;
    await draft.spill();
  }

  private async spillLargest(): Promise<void> {
    const largestFirst = [...this.drafts].sort(([, a], [, b]) => b.waiting - a.waiting);
    for (const [partition, draft] of largestFirst) {
      if (this.waiting <= mostWaitingBytes / 2) return;
      if (draft.waiting > 0) await this.spill(partition, draft);
    }
  }

  private async finish(partition: string, draft: Draft<T>): Promise<void> {
    if (draft.size > 0) {
      await this.makeFolder(partition);
      this.waiting -= draft.waiting;
      await draft.finish();
      this.finished.push(draft.path);
    }
    this.drafts.delete(partition);
    this.open.delete(partition);
  }

  /** In each transaction anew, because a consumer may have taken the whole folder away. */
  private async makeFolder(partition: string): Promise<void> {
    const folder = below(this.drafting.folder, partition);
    if (this.folders.has(folder)) return;
    await this.drafting.fileSystem.makeFolder(folder);
    this.folders.add(folder);
  }
}
