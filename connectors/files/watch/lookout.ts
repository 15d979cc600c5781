// Tells the watched files of one subtask when to look again: at once where the file system gives a hint, and
// otherwise at an interval that grows with their number, so that an idle watch costs little.

import type { StepContext } from "../../../dsl/contracts/step-context.ts";
import { folderOf, nameOf } from "../paths.ts";
import type { Found, Selection } from "../read/selection.ts";
import { Turns } from "./turns.ts";

/** At most 25 files are polled in a second. */
const millisPerFile = 40;
const announceAfter = 100;

export interface Bell {
  /** Returns at once if the bell has rung since the last wait. */
  wait(): Promise<void>;
  close(): void;
}

interface WatchedFolder {
  readonly stop: (() => void) | undefined;
  readonly rings: Map<string, Set<() => void>>;
}

export class Lookout {
  readonly turns = new Turns();
  private readonly folders = new Map<string, WatchedFolder>();
  private readonly rings = new Set<() => void>();
  private lastSearch: { folder: string; began: number; files: Promise<Found[]> } | undefined;
  private moments = 0;
  private announcements = 0;

  constructor(
    private readonly selection: Selection,
    private readonly interval: number,
    private readonly context: Pick<StepContext, "clock" | "signal" | "requestCheckpoint">,
  ) {
    context.signal.addEventListener("abort", () => {
      for (const ring of this.rings) ring();
      for (const folder of this.folders.values()) folder.stop?.();
    });
  }

  bell(name: string): Bell {
    const { clock, signal } = this.context;
    let rung = new AbortController();
    const ring = (): void => rung.abort();
    const unsubscribe = this.subscribe(this.selection.file(name).path, ring);
    return {
      wait: async () => {
        const pause = Math.max(this.interval, this.rings.size * millisPerFile);
        if (!rung.signal.aborted && !signal.aborted) await clock.sleep(pause, rung.signal);
        if (rung.signal.aborted) rung = new AbortController();
      },
      close: unsubscribe,
    };
  }

  /**
   * The files that the one called `name` may have become: those beside it, and all that are selected. When
   * many files go at once, a search that began after `noticed` serves them all.
   */
  around(name: string, noticed: number): Promise<readonly Found[]> {
    const folder = name === "" || name.startsWith("../") ? "../" : folderOf(name);
    const last = this.lastSearch;
    if (last !== undefined && last.folder === folder && last.began > noticed) return last.files;
    this.lastSearch = { folder, began: this.moment(), files: this.search(folder) };
    return this.lastSearch.files;
  }

  /**
   * The listing of splits learns only by a checkpoint that a new file need not wait any longer. One that is
   * asked for at once can overtake the chunk with the news.
   */
  announceFreedName(): void {
    this.announcements++;
    if (this.announcements === 1) void this.announce();
  }

  /** A number that is higher at each call. */
  moment(): number {
    return ++this.moments;
  }

  private async announce(): Promise<void> {
    const { clock, signal } = this.context;
    while (this.announcements > 0) {
      const covered = this.announcements;
      await clock.sleep(announceAfter, signal);
      if (signal.aborted) return;
      this.context.requestCheckpoint();
      this.announcements -= covered;
    }
  }

  private async search(folder: string): Promise<Found[]> {
    const { selection } = this;
    const beside = await selection.inside(folder, () => true);
    const { path: root } = selection.file("");
    const named = beside.map((found) =>
      selection.file(found.name).path === root ? { ...found, name: "" } : found,
    );
    const { files } = await selection.list();
    return [...files, ...named.filter(({ facts }) => facts.kind === "file")];
  }

  private subscribe(path: string, ring: () => void): () => void {
    const [folderPath, name] = [folderOf(path), nameOf(path)];
    const folder = this.folders.get(folderPath) ?? this.watch(folderPath);
    const rings = folder.rings.get(name) ?? new Set();
    folder.rings.set(name, rings.add(ring));
    this.rings.add(ring);
    return () => {
      this.rings.delete(ring);
      rings.delete(ring);
      if (rings.size === 0) folder.rings.delete(name);
      if (folder.rings.size > 0) return;
      folder.stop?.();
      this.folders.delete(folderPath);
    };
  }

  private watch(path: string): WatchedFolder {
    const rings: WatchedFolder["rings"] = new Map();
    const changed = (name: string): void => {
      for (const ring of rings.get(name) ?? []) ring();
    };
    const stop = this.context.signal.aborted ? undefined : this.selection.fileSystem.watch?.(path, changed);
    const folder = { stop, rings };
    this.folders.set(path, folder);
    return folder;
  }
}
