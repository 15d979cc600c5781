// From measurements to the multiples that the targets speak of.

import { at } from "../../dsl/topology.ts";
import { median } from "../median.ts";
import type { Cost, EngineName } from "./engine.ts";
import { flinkWarmUpShare } from "./flink.ts";
import type { Series } from "./results.ts";
import { type Workload, workloads } from "./workloads.ts";

export interface Ratios {
  readonly workload: Workload;
  /** Millrace's records per second of CPU over Flink's, each at the parallelism that is best for it. */
  readonly cpu: Multiple;
  /** The same for what Millrace does at parallelism 1 after as much input as Flink warms up on. It decides no target. */
  readonly warmCpu: Multiple | undefined;
  /** The same for the hand-written loop, where there is one. */
  readonly loopCpu: Multiple | undefined;
  /** Millrace's over Flink's, by the clock. */
  readonly clock: Multiple;
  /** Millrace's peak memory over Flink's, at the parallelism where that is worst for Millrace. */
  readonly memory: number;
  readonly alternated: boolean;
}

/** Of the rounds' own ratios. The machine's speed drifts, so a run is only set against one of its round. */
export interface Multiple {
  readonly median: number;
  readonly least: number;
  readonly most: number;
}

/** For each workload that both engines have run at the same parallelism. */
export function ratiosOf(all: readonly Series[]): Ratios[] {
  return workloads.flatMap((workload) => {
    const own = all.filter((series) => series.workload === workload.name);
    const on = (engine: EngineName): Series[] => own.filter((series) => series.engine === engine);
    const shares = on("millrace").flatMap((ours) =>
      on("flink")
        .filter(({ parallelism }) => parallelism === ours.parallelism)
        .map((theirs) => medianOf(ours, "peakBytes") / medianOf(theirs, "peakBytes")),
    );
    if (shares.length === 0) return [];
    const flinkCpu = bestRuns(on("flink"), "cpuSeconds");
    const warm = on("millrace").find(({ warmUps = [] }) => warmUps.length > 0);
    return {
      workload,
      cpu: multipleOf(flinkCpu, bestRuns(on("millrace"), "cpuSeconds")),
      warmCpu: warm === undefined ? undefined : multipleOf(flinkCpu, warmCpuSeconds(warm)),
      loopCpu: on("loop").length === 0 ? undefined : multipleOf(flinkCpu, bestRuns(on("loop"), "cpuSeconds")),
      clock: multipleOf(bestRuns(on("flink"), "seconds"), bestRuns(on("millrace"), "seconds")),
      memory: Math.max(...shares),
      alternated: new Set(own.map(({ began }) => began)).size === 1,
    };
  });
}

/** What each round cost, at the parallelism with the lowest median. */
function bestRuns(choices: readonly Series[], what: keyof Cost): number[] {
  const best = choices.reduce((a, b) => (medianOf(a, what) <= medianOf(b, what) ? a : b));
  return best.costs.map((cost) => cost[what]);
}

function multipleOf(flinkSeconds: readonly number[], otherSeconds: readonly number[]): Multiple {
  // Results that were merged can differ in their number of rounds.
  const ratios = flinkSeconds
    .slice(0, otherSeconds.length)
    .map((seconds, round) => seconds / at(otherSeconds, round));
  return { median: median(ratios), least: Math.min(...ratios), most: Math.max(...ratios) };
}

/** For the whole input, at the rate that follows the warm-up. */
function warmCpuSeconds({ costs, warmUps = [] }: Series): number[] {
  return warmUps.map((warmUp, round) => (at(costs, round).cpuSeconds - warmUp) / (1 - flinkWarmUpShare));
}

export function medianOf({ costs }: Series, what: keyof Cost): number {
  return median(costs.map((cost) => cost[what]));
}

export function geometricMean(values: readonly number[]): number {
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
}
