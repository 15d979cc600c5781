// The results as Markdown tables, padded so that they read well in a terminal too.

import { median } from "../median.ts";
import { geometricMean, type Multiple, medianOf, type Ratios, ratiosOf } from "./ratios.ts";
import type { Latency, Results, Series, TenTimes } from "./results.ts";
import { queries, targets, workloads } from "./workloads.ts";

const titles = { millrace: "Millrace", flink: "Flink", loop: "Loop" };

export function report({ machine, series, latency, tenTimes }: Results): string {
  const sections = {
    "Against the targets": targetTable(ratiosOf(series)),
    Measurements: seriesTable(series),
    "Latency at half of full load": latencyTable(latency),
    "Ten times the input": tenTimesTable(tenTimes),
  };
  const shown = Object.entries(sections).filter(([, text]) => text !== "");
  const note = `Measured on ${machine}. Each figure is a median, with the range in brackets.\n`;
  return ["# Benchmark results\n", note, ...shown.map(([title, text]) => `## ${title}\n\n${text}`)].join(
    "\n",
  );
}

export function seriesTable(all: readonly Series[]): string {
  const ordered = workloads.flatMap(({ name }) =>
    all
      .filter(({ workload }) => workload === name)
      .sort((a, b) => a.parallelism - b.parallelism || b.engine.localeCompare(a.engine)),
  );
  const rows = ordered.map((series) => ({
    Workload: series.workload,
    "Records, M": millions(series.records),
    Parallelism: String(series.parallelism),
    Engine: titles[series.engine],
    Runs: String(series.costs.length),
    Seconds: spread(series.costs.map((cost) => cost.seconds)),
    "CPU seconds": spread(series.costs.map((cost) => cost.cpuSeconds)),
    "M/s": millions(series.records / medianOf(series, "seconds")),
    "M/CPU s": millions(series.records / medianOf(series, "cpuSeconds")),
    "Peak MB": (medianOf(series, "peakBytes") / 1e6).toFixed(0),
  }));
  return table(rows);
}

function targetTable(all: readonly Ratios[]): string {
  const rows = all.map(({ workload, cpu, warmCpu, loopCpu, clock, memory, alternated }) => ({
    Workload: alternated ? workload.title : `${workload.title} †`,
    "Per CPU second": withRange(cpu),
    "CPU target": verdict(`${workload.target}×`, cpu.median >= workload.target),
    "Once warm": multiple(warmCpu),
    "With no engine": multiple(loopCpu),
    "By the clock": withRange(clock),
    "Clock target": verdict("1×", clock.median >= 1),
    Memory: `${(memory * 100).toFixed(0)}%`,
    "Memory target": verdict("33%", memory < targets.memoryShare),
  }));
  const parts = [table(rows)];
  const nexmark = all.filter(({ workload }) => queries.includes(workload));
  if (nexmark.length === queries.length) {
    const mean = geometricMean(nexmark.map(({ cpu }) => cpu.median));
    const outcome = verdict(`${targets.nexmarkMean}×`, mean >= targets.nexmarkMean);
    const ofLoops = geometricMean(nexmark.map(({ loopCpu }) => loopCpu?.median ?? Number.NaN));
    const loops = Number.isNaN(ofLoops) ? "" : ` With no engine it is ${ofLoops.toFixed(2)}×.`;
    parts.push(
      `Nexmark's geometric mean per CPU second is ${mean.toFixed(2)}× (target ${outcome}).${loops}\n`,
    );
  }
  if (all.some(({ alternated }) => !alternated)) parts.push("† Merged from runs that did not alternate.\n");
  return parts.join("\n");
}

function latencyTable(all: readonly Latency[]): string {
  const rows = all.map(({ parallelism, runs }) => {
    const p99 = runs.map((run) => run.p99);
    return {
      Parallelism: String(parallelism),
      "M/s": spread(runs.map((run) => run.perSecond / 1e6)),
      "p50, ms": spread(runs.map((run) => run.p50)),
      "p99, ms": spread(p99),
      "p99.9, ms": spread(runs.map((run) => run.p999)),
      "p99 target": verdict(`${targets.latencyMillis} ms`, median(p99) < targets.latencyMillis),
      "p99 with no engine": spread(runs.map((run) => run.loopP99)),
      "Withheld by the host, %": spread(runs.map((run) => 100 * run.stolen)),
    };
  });
  return table(rows);
}

function tenTimesTable(all: readonly TenTimes[]): string {
  const rows = all.map(({ workload, parallelism, records, startUp, runs }) => {
    const once = runs.map((run) => run.once);
    const tenTimes = runs.map((run) => run.tenTimes);
    const ratio = median(tenTimes) / median(once);
    const working = median(once) - startUp;
    return {
      Workload: workload,
      "Records, M": millions(records),
      Parallelism: String(parallelism),
      Seconds: spread(once),
      "Seconds for ten times": spread(tenTimes),
      Ratio: `${ratio.toFixed(1)}×`,
      Target: verdict(`${targets.tenTimes}×`, ratio <= targets.tenTimes),
      "Without start-up": working > 0 ? `${((median(tenTimes) - startUp) / working).toFixed(1)}×` : "",
    };
  });
  return table(rows);
}

function multiple(ratio: Multiple | undefined): string {
  return ratio === undefined ? "" : `${ratio.median.toFixed(2)}×`;
}

function withRange(ratio: Multiple): string {
  return `${multiple(ratio)} (${ratio.least.toFixed(2)}–${ratio.most.toFixed(2)})`;
}

function verdict(target: string, isMet: boolean): string {
  return `${target}: ${isMet ? "met" : "**missed**"}`;
}

function spread(values: readonly number[]): string {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  return `${median(values).toFixed(2)} (${least.toFixed(2)}–${most.toFixed(2)})`;
}

function millions(count: number): string {
  return String(Number((count / 1e6).toPrecision(3)));
}

function table(rows: readonly Record<string, string>[]): string {
  if (rows[0] === undefined) return "";
  const head = Object.keys(rows[0]);
  const widths = head.map((name) => Math.max(name.length, ...rows.map((row) => row[name]?.length ?? 0)));
  const line = (cells: string[]): string =>
    `| ${cells.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join(" | ")} |\n`;
  const rule = widths.map((width) => "-".repeat(width));
  return [head, rule, ...rows.map((row) => Object.values(row))].map(line).join("");
}
