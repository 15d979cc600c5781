// Every measurement as it is stored. Medians, ratios and verdicts are worked out from this.

import { spawnSync } from "node:child_process";
import { availableParallelism, cpus, totalmem } from "node:os";
import type { Digest } from "./digests.ts";
import type { Cost, EngineName } from "./engine.ts";

/** The runs of one workload on one engine at one parallelism. */
export interface Series {
  readonly workload: string;
  readonly engine: EngineName;
  readonly parallelism: number;
  readonly records: number;
  /** When the command began. Series that differ in it did not alternate. */
  readonly began: string;
  readonly digest: Digest;
  readonly costs: readonly Cost[];
  /** For each of those, the CPU seconds of a run beside it with the share of the input on which Flink warms up. */
  readonly warmUps?: readonly number[];
}

/** In milliseconds. */
export interface Percentiles {
  readonly p50: number;
  readonly p99: number;
  readonly p999: number;
}

export interface LatencyRun extends Percentiles {
  readonly perSecond: number;
  /** The share of the wanted CPU time that the host withheld. */
  readonly stolen: number;
  /** With no engine, just afterwards and at the same rate. */
  readonly loopP99: number;
}

export interface Latency {
  readonly parallelism: number;
  readonly runs: readonly LatencyRun[];
}

/** In seconds. */
export interface TenTimes {
  readonly workload: string;
  readonly parallelism: number;
  readonly records: number;
  readonly startUp: number;
  readonly runs: readonly { readonly once: number; readonly tenTimes: number }[];
}

export interface Results {
  readonly machine: string;
  series: Series[];
  latency: Latency[];
  tenTimes: TenTimes[];
}

export function noResults(): Results {
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
  const java = /version "(.+?)"/.exec(
    spawnSync("java", ["-version"], { encoding: "utf8" }).stderr ?? "",
  )?.[1];
  const runtimes = `Node ${process.versions.node}, Java ${java ?? "not installed"}`;
  const machine = `${availableParallelism()} cores of ${cpus()[0]?.model}, ${memory}, ${runtimes}`;
  return { machine, series: [], latency: [], tenTimes: [] };
}
