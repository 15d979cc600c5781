// Payments at a set rate, and a note of how long after it was due each one arrives.
// Counting from when it was due, and not from when it was made, includes the time that a stalled source loses.

import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { below } from "./random.ts";

export interface Payment {
  account: number;
  amount: number;
  due: number;
}

export interface Load {
  readonly count: number;
  readonly perSecond: number;
}

/** What each subtask of the sink leaves in a file. Times are milliseconds. */
export interface Arrivals {
  /** When the warm-up ended. */
  first: number;
  last: number;
  count: number;
  /** The number of records for each tenth of a millisecond of delay, after the warm-up. */
  delays: number[];
}

const mostAtOnce = 1024;
const longestDelay = 10_000;
export const warmUpShare = 0.5;

/** One clock for all threads. */
function now(): number {
  return Number(process.hrtime.bigint()) / 1e6;
}

/** Every `stride`th payment from `first` on. Whenever it has caught up, it waits for `pause`. */
export async function* duePayments(
  { count, perSecond }: Load,
  first: number,
  stride: number,
  pause: () => Promise<void>,
): AsyncGenerator<{ records: Payment[]; position: number }> {
  const began = now();
  for (let next = first; next < count; ) {
    const records: Payment[] = [];
    for (const time = now(); next < count && records.length < mostAtOnce; next += stride) {
      const due = began + ((next - first) * 1000) / perSecond;
      if (due > time) break;
      records.push({ account: below(10_000, next, 0), amount: 1, due });
    }
    if (records.length > 0) yield { records, position: next };
    if (records.length < mostAtOnce) await pause();
  }
}

export class Stopwatch {
  readonly #warmUpRecords: number;
  readonly #delays = new Uint32Array(longestDelay * 10 + 1);
  readonly #seen = { first: 0, last: 0, count: 0 };

  /** One of `parallelism`, which get about equal shares. */
  constructor({ count }: Load, parallelism: number) {
    this.#warmUpRecords = (warmUpShare * count) / parallelism;
  }

  note(records: readonly Payment[]): void {
    const seen = this.#seen;
    const delays = this.#delays;
    const time = now();
    seen.last = time;
    seen.count += records.length;
    if (seen.count < this.#warmUpRecords) return;
    seen.first ||= time;
    for (const { due } of records) {
      const tenths = Math.ceil(Math.min(time - due, longestDelay) * 10);
      delays[tenths] = (delays[tenths] ?? 0) + 1;
    }
  }

  save(folder: string, subtask: number): Promise<void> {
    const arrivals: Arrivals = { ...this.#seen, delays: [...this.#delays] };
    return writeFile(join(folder, `arrivals-${subtask}`), JSON.stringify(arrivals));
  }
}
