// Gives every record a window and a timer of its own, which stay for `live` records.

import { type Environment, sequence, tumbling } from "millrace";
import { digest } from "../digest.ts";

export function windowsAndTimers(env: Environment, live: number): void {
  const keyed = env
    .from(sequence(1, Number(env.param("records"))))
    .eventTime((n) => n, { outOfOrder: live })
    .keyBy((n) => n % 1000);
  const windows = keyed.window(tumbling(1000)).process((records) => records);
  const timers = keyed.process({ onRecord: (n, ctx) => ctx.timers.at(n), onTimer: (time) => time });
  windows.union(timers).to(digest(env.param("output"), (n) => n));
}
