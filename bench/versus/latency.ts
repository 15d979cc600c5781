// Millrace's latency at half of full load, for records that need no commit. A loop with no engine takes turns
// with it at the same rate, since a machine that wakes a process late delays both alike.

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { sum } from "../../runtime/job/monitor.ts";
import { type Arrivals, warmUpShare } from "../flows/delays.ts";
import type { Params } from "./engine.ts";
import { emptyFolder } from "./folders.ts";
import { loopEngine } from "./loop.ts";
import { runFlow } from "./millrace.ts";
import type { Options } from "./options.ts";
import type { Latency, LatencyRun, Percentiles } from "./results.ts";
import { watchStolenShare } from "./stolen-time.ts";
import { scaled } from "./workloads.ts";

type Run = (params: Params) => Promise<unknown>;

const recordsAtFullLoad = 80_000_000;
/** V8 compiles the code that runs once for each batch until about 20 s in, and takes a core from the flow to do it. */
const secondsOnMillrace = 48;
const secondsOnLoops = 16;

export async function measureLatency(parallelism: number, { runs, scale }: Options): Promise<Latency> {
  const onMillrace: Run = (params) => runFlow("latency", parallelism, params);
  const onLoops = await loopsSideBySide(parallelism);
  const measured: LatencyRun[] = [];
  for (let run = 0; run < runs; run++) {
    // Anew each time, since the machine's speed drifts.
    const perSecond = Math.round((await fullLoadOf(onMillrace, scaled(recordsAtFullLoad, scale))) / 2);
    const [own, stolenShare] = await Promise.all([
      percentilesOf(onMillrace, perSecond, secondsOnMillrace),
      setTimeout(warmUpShare * secondsOnMillrace * 1000).then(watchStolenShare),
    ]);
    const stolen = stolenShare();
    const loop = await percentilesOf(onLoops, perSecond, secondsOnLoops);
    measured.push({ perSecond, ...own, stolen, loopP99: loop.p99 });
  }
  return { parallelism, runs: measured };
}

/** In records a second, after the warm-up. */
async function fullLoadOf(run: Run, records: number): Promise<number> {
  const flatOut = await arrivalsOf(run, records, Number.POSITIVE_INFINITY);
  return sum(flatOut.map(({ first, last, delays }) => (sum(delays) * 1000) / (last - first)));
}

async function loopsSideBySide(parallelism: number): Promise<Run> {
  const engine = await loopEngine();
  const workload = { name: "latency", flow: "latency" };
  return (params) =>
    Promise.all(
      Array.from({ length: parallelism }, (_, subtask) =>
        engine.run(workload, 1, { ...params, subtask, parallelism }),
      ),
    );
}

async function percentilesOf(run: Run, perSecond: number, seconds: number): Promise<Percentiles> {
  const paced = await arrivalsOf(run, perSecond * seconds, perSecond);
  return { p50: delayAt(0.5, paced), p99: delayAt(0.99, paced), p999: delayAt(0.999, paced) };
}

async function arrivalsOf(run: Run, records: number, perSecond: number): Promise<Arrivals[]> {
  const output = emptyFolder("output");
  await run({ records, perSecond, output });
  const all = readdirSync(output).map(
    (name): Arrivals => JSON.parse(readFileSync(join(output, name), "utf8")),
  );
  const arrived = sum(all.map(({ count }) => count));
  if (arrived !== records) throw new Error(`Of ${records} records, ${arrived} arrived.`);
  return all;
}

/** The milliseconds within which this share of the records arrived. */
function delayAt(share: number, subtasks: readonly Arrivals[]): number {
  const total = sum(subtasks.flatMap(({ delays }) => delays));
  if (total === 0) throw new Error("No record came after the warm-up.");
  for (let tenths = 0, seen = 0; ; tenths++) {
    for (const { delays } of subtasks) seen += delays[tenths] ?? 0;
    if (seen >= share * total) return tenths / 10;
  }
}
