// A keyed running sum at a set rate, into a sink that notes how long after it was due each record arrives.
// Counting from when it was due, and not from when it was made, includes the time that a stalled source loses.

import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { flow, type Sink, type Source, sink, source } from "millrace";
import { below } from "./random.ts";

interface Payment {
  account: number;
  amount: number;
  due: number;
}

/** What each subtask of the sink leaves in a file. Times are milliseconds. */
export interface Arrivals {
  first: number;
  last: number;
  count: number;
  /** The number of records for each tenth of a millisecond of delay, after the warm-up. */
  delays: number[];
}

const longestDelay = 10_000;
/** V8 has compiled the code of a checkpoint only after several of them. */
const warmUpShare = 0.5;

/** One clock for all threads. */
function now(): number {
  return Number(process.hrtime.bigint()) / 1e6;
}

function payments(count: number, perSecond: number): Source<Payment, number> {
  return source({
    bounded: true,
    splits: ({ parallelism }) =>
      Array.from({ length: parallelism }, (_, start) => ({ id: `${start}`, start })),
    async *read(first, { parallelism, clock, signal }) {
      const began = now();
      for (let next = first; next < count && !signal.aborted; ) {
        const records: Payment[] = [];
        for (const time = now(); next < count && records.length < 1024; next += parallelism) {
          const due = began + ((next - first) * 1000) / perSecond;
          if (due > time) break;
          records.push({ account: below(10_000, next, 0), amount: 1, due });
        }
        if (records.length > 0) yield { records, position: next };
        if (records.length < 1024) await clock.sleep(1, signal);
      }
    },
  });
}

function stopwatch(folder: string, warmUpMillis: number): Sink<Payment> {
  return sink<Payment>({
    open({ subtask }) {
      const delays = new Uint32Array(longestDelay * 10 + 1);
      const seen = { first: 0, last: 0, count: 0 };
      return {
        write(records) {
          const time = now();
          seen.first ||= time;
          seen.last = time;
          seen.count += records.length;
          if (time - seen.first < warmUpMillis) return;
          for (const { due } of records) {
            const tenths = Math.ceil(Math.min(time - due, longestDelay) * 10);
            delays[tenths] = (delays[tenths] ?? 0) + 1;
          }
        },
        close() {
          const arrivals: Arrivals = { ...seen, delays: [...delays] };
          return writeFile(join(folder, `arrivals-${subtask}`), JSON.stringify(arrivals));
        },
      };
    },
  });
}

export default flow("latency", (env) => {
  const count = Number(env.param("records"));
  const perSecond = Number(env.param("perSecond", "Infinity"));
  env
    .from(payments(count, perSecond))
    .keyBy(({ account }) => account)
    .reduce((total, { account, amount, due }) => ({ account, amount: total.amount + amount, due }))
    .to(stopwatch(env.param("output"), (warmUpShare * count * 1000) / perSecond));
});
