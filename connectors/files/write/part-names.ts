// Output files are called `part-<time>-<subtask>-<sink>-<run>.csv`, and hidden as drafts until their commit.
// The time leads and never goes back, so names sort in commit order whatever becomes of checkpoint ids.

import { createHash } from "node:crypto";
import type { StepContext } from "../../../dsl/contracts/step-context.ts";
import { below, folderOf, nameOf } from "../paths.ts";

export interface PartName {
  readonly time: number;
  readonly subtask: number;
  readonly sink: string;
  readonly run: string;
  readonly isDraft: boolean;
}

const spelling = /^part-(\d{8}T\d{9})Z-(\d{3,})-([\da-f]{8})-([\da-f]{8})(?:\.[a-z\d]+){0,2}$/;
const draftSpelling = /^\.(.+)\.draft$/;
const timeFields = /^(....)(..)(..)T(..)(..)(..)(...)$/;

/** `undefined` for a name that no file sink could have made. */
export function parsePartName(name: string): PartName | undefined {
  const drafted = draftSpelling.exec(name)?.[1];
  const [, stamp, subtask, sink, run] = spelling.exec(drafted ?? name) ?? [];
  if (stamp === undefined || sink === undefined || run === undefined) return undefined;
  const time = Date.parse(stamp.replace(timeFields, "$1-$2-$3T$4:$5:$6.$7Z"));
  if (Number.isNaN(time)) return undefined;
  return { time, subtask: Number(subtask), sink, run, isDraft: drafted !== undefined };
}

/** A draft lies in the folder where it will appear, so that one sync covers both of its names. */
export function draftOf(path: string): string {
  return below(folderOf(path), `.${nameOf(path)}.draft`);
}

export class PartNamer {
  readonly sink: string;
  readonly run: string;
  private latest = -1;

  constructor(
    private readonly context: StepContext,
    private readonly extension: string,
  ) {
    this.sink = tagOf(`${context.flow}\0${context.step}`);
    this.run = tagOf(context.lineage);
  }

  /** Later names sort after this one. */
  follow(part: PartName | undefined): void {
    this.latest = Math.max(this.latest, part?.time ?? -1);
  }

  next(): string {
    this.latest = Math.max(this.latest + 1, Math.floor(this.context.clock.now()));
    const stamp = new Date(this.latest).toISOString().replace(/[-:.]/g, "");
    const subtask = String(this.context.subtask).padStart(3, "0");
    return `part-${stamp}-${subtask}-${this.sink}-${this.run}${this.extension}`;
  }
}

function tagOf(text: string): string {
  return createHash("sha256").update(text).digest("hex").slice(0, 8);
}
