// From measurements to the multiples that the targets speak of.

import { median } from "../median.ts";
import type { Cost, EngineName } from "./engine.ts";
import { flinkWarmUpShare } from "./flink.ts";
import type { Series } from "./results.ts";
import { type Workload, workloads } from "./workloads.ts";

export interface Ratios {
  readonly workload: Workload;
  /** Millrace's records per second of CPU over Flink's, each at the parallelism that is best for it. */
  readonly cpu: number;
  /** The same for what Millrace does at parallelism 1 after as much input as Flink warms up on. It decides no target. */
  readonly warmCpu: number | undefined;
  /** The same for the hand-written loop, where there is one. */
  readonly loopCpu: number | undefined;
  /** Millrace's over Flink's, by the clock. */
  readonly clock: number;
  /** Millrace's peak memory over Flink's, at the parallelism where that is worst for Millrace. */
  readonly memory: number;
  readonly alternated: boolean;
}

/** For each workload that both engines have run at the same parallelism. */
export function ratiosOf(all: readonly Series[]): Ratios[] {
  return workloads.flatMap((workload) => {
    const own = all.filter((series) => series.workload === workload.name);
    const on = (engine: EngineName): Series[] => own.filter((series) => series.engine === engine);
    const least = (engine: EngineName, what: keyof Cost): number =>
      Math.min(...on(engine).map((series) => medianOf(series, what)));
    const shares = on("millrace").flatMap((ours) =>
      on("flink")
        .filter(({ parallelism }) => parallelism === ours.parallelism)
        .map((theirs) => medianOf(ours, "peakBytes") / medianOf(theirs, "peakBytes")),
    );
    if (shares.length === 0) return [];
    const warm = on("millrace").find(({ warmUps = [] }) => warmUps.length > 0);
    return {
      workload,
      cpu: least("flink", "cpuSeconds") / least("millrace", "cpuSeconds"),
      warmCpu: warm === undefined ? undefined : least("flink", "cpuSeconds") / warmCpuSeconds(warm),
      loopCpu:
        on("loop").length === 0 ? undefined : least("flink", "cpuSeconds") / least("loop", "cpuSeconds"),
      clock: least("flink", "seconds") / least("millrace", "seconds"),
      memory: Math.max(...shares),
      alternated: new Set(own.map(({ began }) => began)).size === 1,
    };
  });
}

/** For the whole input, at the rate that follows the warm-up. */
function warmCpuSeconds(series: Series): number {
  return (medianOf(series, "cpuSeconds") - median(series.warmUps ?? [])) / (1 - flinkWarmUpShare);
}

export function medianOf({ costs }: Series, what: keyof Cost): number {
  return median(costs.map((cost) => cost[what]));
}

export function geometricMean(values: readonly number[]): number {
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
}
