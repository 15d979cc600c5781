// `npm run bench`: Millrace beside Flink, on this machine, in one run.

import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { brokerClassPath } from "./broker.ts";
import { chart } from "./chart.ts";
import { compare } from "./compare.ts";
import { buildFlinkJobs, flinkWarmUpShare } from "./flink.ts";
import { project, work } from "./folders.ts";
import { inputFolder } from "./input-files.ts";
import { measureLatency } from "./latency.ts";
import { parseOptions } from "./options.ts";
import { ratiosOf } from "./ratios.ts";
import { noResults, type Results, type Series } from "./results.ts";
import { report, seriesTable } from "./tables.ts";
import { measureTenTimes, tenTimesWorkloads } from "./ten-times.ts";
import { scaled, type Workload, workloads } from "./workloads.ts";

const options = parseOptions();
const chosen = workloads.filter(({ name }) => options.names.includes(name));

// A trial of a part must not replace the published results.
const keepsEarlier = options.merge || options.redraw;
const isPublished = options.isComplete || keepsEarlier;
const folder = isPublished ? join(project, "bench", "versus") : work;
const files = {
  json: join(folder, "results.json"),
  tables: join(folder, "results.md"),
  chart: join(isPublished ? join(project, "docs", "images") : work, "benchmark.svg"),
};
const results: Results =
  keepsEarlier && existsSync(files.json) ? JSON.parse(readFileSync(files.json, "utf8")) : noResults();

// Exiting ends the JVMs. A suspended one would not notice the signal by itself.
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.once(signal, () => process.exit(1));

if (!options.redraw) await prepare();
if (!options.prepare) {
  if (!options.redraw) await measure();
  save();
  console.log(report(results));
  console.error(
    `Saved in ${relative(project, folder)}, with the chart at ${relative(project, files.chart)}.`,
  );
}

async function prepare(): Promise<void> {
  console.error("Preparing the jobs and their input.");
  if (chosen.length > 0 && options.engines.includes("flink")) buildFlinkJobs();
  for (const { input, records } of chosen) {
    if (input === "topic") brokerClassPath();
    if (typeof input === "string") continue;
    const size = scaled(records, options.scale);
    for (const parallelism of options.parallelism) {
      for (const count of [size, scaled(size, flinkWarmUpShare)])
        await inputFolder(input, count, parallelism);
    }
  }
}

async function measure(): Promise<void> {
  for (const workload of chosen) await step(workload.name, () => measureBoth(workload));
  if (!options.engines.includes("millrace")) return;
  for (const parallelism of options.names.includes("latency") ? options.parallelism : []) {
    await step(`latency at parallelism ${parallelism}`, async () => {
      results.latency = results.latency.filter((it) => it.parallelism !== parallelism);
      results.latency.push(await measureLatency(parallelism, options));
    });
  }
  for (const workload of options.names.includes("ten-times") ? tenTimesWorkloads : []) {
    await step(`ten times ${workload.name}`, async () => {
      results.tenTimes = results.tenTimes.filter((it) => it.workload !== workload.name);
      results.tenTimes.push(await measureTenTimes(workload, options));
    });
  }
}

async function measureBoth(workload: Workload): Promise<void> {
  const isOwn = (series: Series): boolean => series.workload === workload.name;
  const isReplaced = ({ engine, parallelism, records }: Series): boolean =>
    records !== scaled(workload.records, options.scale) ||
    (options.engines.includes(engine) && options.parallelism.includes(parallelism));
  results.series = results.series.filter((series) => !(isOwn(series) && isReplaced(series)));
  const measured = await compare(workload, options, results.series.filter(isOwn));
  results.series.push(...measured);
  console.error(seriesTable(measured));
}

/** A failure costs that step's figures and the exit status, and not the rest of a long run. */
async function step(name: string, run: () => Promise<void>): Promise<void> {
  console.error(`Running ${name}, ${(performance.now() / 60_000).toFixed(1)} minutes in.`);
  try {
    await run();
  } catch (error) {
    console.error(`FAILED: ${error instanceof Error ? error.message : error}\n`);
    process.exitCode = 1;
  }
  save();
}

function save(): void {
  for (const file of Object.values(files)) mkdirSync(dirname(file), { recursive: true });
  writeFileSync(files.json, `${JSON.stringify(results, undefined, 2)}\n`);
  writeFileSync(files.tables, report(results));
  const ratios = ratiosOf(results.series);
  if (ratios.length > 0) writeFileSync(files.chart, chart(ratios));
}
