// How far one key has got with a pattern. This is the stored form: each record is kept once, and
// partial matches that branched from one another share the steps that they took together.

import type { Codec } from "../../codec/codec.ts";
import { arrayOf, numberCodec, structOf } from "../../codec/composed.ts";

/** A partial match, or a complete one that waits its turn. */
export interface Run {
  readonly node: number;
  /** The position of its first record. */
  readonly first: number;
  /** Its latest step. */
  readonly step: number;
}

export interface Progress<T> {
  /** The records that runs have taken, in order. An index here is a position. */
  records: T[];
  times: number[];
  /** Three numbers for each step: the step before it, its stage, and its record's position. */
  steps: number[];
  /** A queue. It always holds the run that has not begun, from which all others branch. */
  runs: Run[];
  /** A queue of the complete matches that an earlier run could still discard. */
  complete: Run[];
  /** The length of `steps` at which to look for garbage again. */
  compactAt: number;
}

export const noStep = -1;
/** The `first` of the run that has not begun. It is after every position, and a small integer to V8. */
export const notBegun = 2 ** 30 - 1;
const stepSize = 3;
const slack = 16 * stepSize;

export function progressCodec<T>(record: Codec<T>): Codec<Progress<T>> {
  const numbers = arrayOf(numberCodec);
  const runs = arrayOf(structOf({ node: numberCodec, first: numberCodec, step: numberCodec }));
  return structOf({
    records: arrayOf(record),
    times: numbers,
    steps: numbers,
    runs,
    complete: runs,
    compactAt: numberCodec,
  });
}

export function noProgress<T>(start: number): Progress<T> {
  const runs = [{ node: start, first: notBegun, step: noStep }];
  return { records: [], times: [], steps: [], runs, complete: [], compactAt: slack };
}

export function isIdle<T>({ runs, complete }: Progress<T>): boolean {
  return runs.length === 1 && complete.length === 0;
}

export function addStep<T>({ steps }: Progress<T>, before: number, stage: number, position: number): number {
  return steps.push(before, stage, position) - stepSize;
}

export function countSteps<T>({ steps }: Progress<T>): number {
  return steps.length / stepSize;
}

/** The positions of the records that `stage` took on the way to `last`, in order. */
export function positionsOf<T>({ steps }: Progress<T>, last: number, stage: number): number[] {
  const positions: number[] = [];
  for (let step = last; step !== noStep; step = steps[step] as number) {
    const taker = steps[step + 1] as number;
    if (taker < stage) break;
    if (taker === stage) positions.push(steps[step + 2] as number);
  }
  return positions.reverse();
}

export function recordsOf<T>(progress: Progress<T>, last: number, stage: number): T[] {
  return positionsOf(progress, last, stage).map((position) => progress.records[position] as T);
}

export function lastPosition<T>({ steps }: Progress<T>, run: Run): number {
  return steps[run.step + 2] as number;
}

/** Drops the steps and records that no run leads to. What is left keeps its order. */
export function compact<T>(progress: Progress<T>): void {
  const { steps, records, times } = progress;
  const liveSteps = new Uint8Array(steps.length);
  const liveRecords = new Uint8Array(records.length);
  for (const run of [...progress.runs, ...progress.complete]) {
    for (let step = run.step; step !== noStep && !liveSteps[step]; step = steps[step] as number) {
      liveSteps[step] = 1;
      liveRecords[steps[step + 2] as number] = 1;
    }
  }

  progress.records = [];
  progress.times = times.filter((_, position) => liveRecords[position]);
  const newPosition = records.map((record, position) =>
    liveRecords[position] ? progress.records.push(record) - 1 : notBegun,
  );
  const newStep = new Int32Array(steps.length);
  const moved = (step: number): number => (step === noStep ? noStep : (newStep[step] as number));
  progress.steps = [];
  for (let step = 0; step < steps.length; step += stepSize) {
    if (!liveSteps[step]) continue;
    const position = newPosition[steps[step + 2] as number] as number;
    newStep[step] = addStep(progress, moved(steps[step] as number), steps[step + 1] as number, position);
  }

  const renumber = ({ node, first, step }: Run): Run => ({
    node,
    first: newPosition[first] ?? notBegun,
    step: moved(step),
  });
  progress.runs = progress.runs.map(renumber);
  progress.complete = progress.complete.map(renumber);
  progress.compactAt = 2 * progress.steps.length + slack;
}
