// Workloads as a person would write them for speed: one thread, no engine, no checkpoints. Each leaves the output
// that its flow would.

import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Digest } from "../versus/digests.ts";
import type { Params } from "../versus/engine.ts";
import { countWords, meanOfEachMinute } from "./files.ts";
import { writeInvoices } from "./invoices.ts";
import { sumAtRate } from "./latency.ts";
import * as nexmark from "./nexmark.ts";

type Loop = (params: Params) => void | Promise<void>;

const onlyFile = ({ input = "" }: Params): string => join(input, readdirSync(input).join());

function digesting(loop: (params: Params) => Digest): Loop {
  return (params) => {
    const { count, sum } = loop(params);
    writeFileSync(join(params.output, "digest-0"), `${count} ${sum}`);
  };
}

/** By the name of the workload. */
export const loops: Readonly<Record<string, Loop>> = {
  "word-count": digesting((params) => countWords(onlyFile(params))),
  "tumbling-means": digesting((params) => meanOfEachMinute(onlyFile(params))),
  "json-lines": (params) => writeInvoices(onlyFile(params), join(params.output, "invoices.jsonl")),
  latency: sumAtRate,
  ...Object.fromEntries(
    Object.entries(nexmark).map(([name, query]) => [name, digesting(({ records = 0 }) => query(records))]),
  ),
};
