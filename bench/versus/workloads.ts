// What is measured, at what size, and against which target.

import { type FileInput, orders, readings, sentences } from "./input-files.ts";

export interface Workload {
  /** On the command line, and in Main.java. */
  readonly name: string;
  readonly title: string;
  /** Under bench/flows, without the extension. */
  readonly flow: string;
  /** At scale 1. It should keep Flink busy for at least 6 s on two cores, and Millrace for several. */
  readonly records: number;
  readonly input: FileInput | "generated" | "topic";
  readonly output: "digest" | "files" | "topic";
  /** The least multiple of Flink's records per second of CPU. */
  readonly target: number;
}

export const targets = {
  nexmarkMean: 3,
  nexmarkQuery: 1.5,
  memoryShare: 1 / 3,
  latencyMillis: 10,
  tenTimes: 11,
} as const;

const million = 1_000_000;

function basic(
  name: string,
  title: string,
  rest: Pick<Workload, "records" | "input" | "target"> & Partial<Workload>,
): Workload {
  return { name, title, flow: name, output: "digest", ...rest };
}

function nexmark(name: string, subject: string, records: number): Workload {
  const rest = {
    flow: `nexmark/${name}`,
    records,
    input: "generated",
    target: targets.nexmarkQuery,
  } as const;
  return basic(name, `Nexmark ${name}: ${subject}`, rest);
}

export const queries: readonly Workload[] = [
  nexmark("q0", "pass through", 200 * million),
  nexmark("q1", "convert", 180 * million),
  nexmark("q2", "select", 220 * million),
  nexmark("q3", "join", 160 * million),
  nexmark("q4", "winning bids", 30 * million),
  nexmark("q5", "hot auctions", 12 * million),
  nexmark("q7", "highest bid", 16 * million),
  nexmark("q8", "new sellers", 100 * million),
  nexmark("q11", "sessions", 12 * million),
];

export const workloads: readonly Workload[] = [
  basic("word-count", "Word count", { records: 36 * million, input: sentences, target: 2 }),
  basic("tumbling-means", "Tumbling means from CSV", { records: 24 * million, input: readings, target: 2.5 }),
  basic("sliding-means", "Sliding means from CSV", { records: 18 * million, input: readings, target: 5 }),
  basic("json-lines", "JSON Lines rewrite", {
    records: 8 * million,
    input: orders,
    output: "files",
    target: 3,
  }),
  basic("million-keys", "Sum over a million keys", { records: 24 * million, input: "generated", target: 4 }),
  ...queries,
  basic("kafka", "Kafka to Kafka", {
    flow: "kafka/kafka",
    records: 8 * million,
    input: "topic",
    output: "topic",
    target: 1,
  }),
];

/** A whole number of hundreds, so that lines of words and shares of an input come out even. */
export function scaled(records: number, scale: number): number {
  return Math.max(1, Math.round((records * scale) / 100)) * 100;
}
