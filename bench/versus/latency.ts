// Millrace's latency at half of full load, for records that need no commit.

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { Arrivals } from "../flows/latency.flow.ts";
import { emptyFolder } from "./folders.ts";
import { runFlow } from "./millrace.ts";
import type { Options } from "./options.ts";
import type { Latency } from "./results.ts";
import { scaled } from "./workloads.ts";

const recordsAtFullLoad = 40_000_000;
const secondsAtHalfLoad = 16;

export async function measureLatency(parallelism: number, { runs, scale }: Options): Promise<Latency> {
  const records = scaled(recordsAtFullLoad, scale);
  const flatOut = await arrivalsOf(parallelism, records, Number.POSITIVE_INFINITY);
  // By the sink's clock, since start-up would make full load seem lower than it is.
  const millis = Math.max(...flatOut.map((it) => it.last)) - Math.min(...flatOut.map((it) => it.first));
  const perSecond = Math.round((records * 1000) / millis / 2);

  const percentiles: Latency["runs"][number][] = [];
  for (let run = 0; run < runs; run++) {
    const paced = await arrivalsOf(parallelism, perSecond * secondsAtHalfLoad, perSecond);
    percentiles.push({ p50: delayAt(0.5, paced), p99: delayAt(0.99, paced), p999: delayAt(0.999, paced) });
  }
  return { parallelism, perSecond, runs: percentiles };
}

async function arrivalsOf(parallelism: number, records: number, perSecond: number): Promise<Arrivals[]> {
  const output = emptyFolder("output");
  await runFlow("latency", parallelism, { records, perSecond, output });
  const all = readdirSync(output).map(
    (name): Arrivals => JSON.parse(readFileSync(join(output, name), "utf8")),
  );
  const arrived = all.reduce((sum, { count }) => sum + count, 0);
  if (arrived !== records) throw new Error(`Of ${records} records, ${arrived} arrived.`);
  return all;
}

/** The milliseconds within which this share of the records arrived. */
function delayAt(share: number, subtasks: readonly Arrivals[]): number {
  const total = subtasks.flatMap(({ delays }) => delays).reduce((sum, count) => sum + count, 0);
  if (total === 0) throw new Error("No record came after the warm-up.");
  for (let tenths = 0, seen = 0; ; tenths++) {
    for (const { delays } of subtasks) seen += delays[tenths] ?? 0;
    if (seen >= share * total) return tenths / 10;
  }
}
