// A control stream switches the processing of jobs on and off. Each job waits until the watermark has passed
// it, so the result does not depend on which of the two streams is read faster.

import { csv, flow, state } from "millrace";
import { files } from "millrace/files";

interface Job {
  id: number;
  at: Date;
}

interface Switch {
  at: Date;
  on: boolean;
}

export default flow("control-switch", (env) => {
  const switches = env
    .from(files.read(env.param("switches", "examples/data/switches.csv"), csv<Switch>()))
    .name("switches")
    .eventTime((change) => change.at);

  env
    .from(files.read(env.param("jobs", "examples/data/jobs.csv"), csv<Job>()))
    .name("jobs")
    .eventTime((job) => job.at)
    .keyBy((job) => job.id)
    .connect(switches.broadcast())
    .process({
      state: { waiting: state.value<Job>() },
      broadcast: { changes: state.list<Switch>() },
      onLeft(job, ctx) {
        ctx.state.waiting.set(job);
        ctx.timers.at(ctx.time);
      },
      onRight(change, ctx) {
        ctx.broadcast.changes.add(change);
      },
      *onTimer(time, ctx) {
        const job = ctx.state.waiting.get();
        ctx.state.waiting.clear();
        const inForce = ctx.broadcast.changes.values().findLast((change) => change.at.getTime() <= time);
        if (job !== undefined && inForce?.on) yield job;
      },
    })
    .name("gate")
    .print()
    .name("output");
});
