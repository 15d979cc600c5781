// The latency workload with no engine. What delay is left comes from the machine, Node's timers and the collector.

import { setTimeout } from "node:timers/promises";
import { duePayments, Stopwatch } from "../flows/delays.ts";
import type { Params } from "../versus/engine.ts";

/** Several of these share a load by running side by side. They exchange nothing. */
export async function sumAtRate(params: Params): Promise<void> {
  const { records: count = 0, perSecond = 0, subtask = 0, parallelism = 1 } = params;
  const load = { count, perSecond };
  const stopwatch = new Stopwatch(load, parallelism);
  const totals = new Map<number, number>();
  for await (const { records } of duePayments(load, subtask, parallelism, () => setTimeout(1))) {
    for (const payment of records) {
      payment.amount += totals.get(payment.account) ?? 0;
      totals.set(payment.account, payment.amount);
    }
    stopwatch.note(records);
  }
  await stopwatch.save(params.output, subtask);
}
