// A keyed running sum at a set rate, into a sink that notes each record's delay.

import { flow, type Sink, type Source, sink, source } from "millrace";
import { duePayments, type Load, type Payment, Stopwatch } from "./delays.ts";

function payments(load: Load): Source<Payment, number> {
  return source({
    bounded: true,
    splits: ({ parallelism }) =>
      Array.from({ length: parallelism }, (_, start) => ({ id: `${start}`, start })),
    read: (first, { parallelism, clock, signal }) =>
      duePayments(load, first, parallelism, () => clock.sleep(1, signal)),
  });
}

function delays(load: Load, folder: string): Sink<Payment> {
  return sink<Payment>({
    open({ subtask, parallelism }) {
      const stopwatch = new Stopwatch(load, parallelism);
      return { write: (records) => stopwatch.note(records), close: () => stopwatch.save(folder, subtask) };
    },
  });
}

export default flow("latency", (env) => {
  const load = { count: Number(env.param("records")), perSecond: Number(env.param("perSecond", "Infinity")) };
  env
    .from(payments(load))
    .keyBy(({ account }) => account)
    .reduce((total, { account, amount, due }) => ({ account, amount: total.amount + amount, due }))
    .to(delays(load, env.param("output")));
});
