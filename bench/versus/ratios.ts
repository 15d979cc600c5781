// From measurements to the multiples that the targets speak of.

import { median } from "../median.ts";
import type { Cost, EngineName } from "./engine.ts";
import type { Series } from "./results.ts";
import { type Workload, workloads } from "./workloads.ts";

export interface Ratios {
  readonly workload: Workload;
  /** Millrace's records per second of CPU over Flink's, each at the parallelism that is best for it. */
  readonly cpu: number;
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
    return {
      workload,
      cpu: least("flink", "cpuSeconds") / least("millrace", "cpuSeconds"),
      loopCpu:
        on("loop").length === 0 ? undefined : least("flink", "cpuSeconds") / least("loop", "cpuSeconds"),
      clock: least("flink", "seconds") / least("millrace", "seconds"),
      memory: Math.max(...shares),
      alternated: new Set(own.map(({ began }) => began)).size === 1,
    };
  });
}

export function medianOf({ costs }: Series, what: keyof Cost): number {
  return median(costs.map((cost) => cost[what]));
}

export function geometricMean(values: readonly number[]): number {
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
}
