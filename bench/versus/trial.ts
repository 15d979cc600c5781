// One run of one workload on one engine: its input, a fresh place for its output, and the digest of that.

import { brokers, createTopic } from "./broker.ts";
import { type Digest, digestOfLines, digestOfSinks } from "./digests.ts";
import type { Cost, Engine } from "./engine.ts";
import { emptyFolder } from "./folders.ts";
import { inputFolder } from "./input-files.ts";
import { runFlow } from "./millrace.ts";
import type { Workload } from "./workloads.ts";

export interface Trial {
  readonly workload: Workload;
  readonly engine: Engine;
  readonly parallelism: number;
  readonly records: number;
}

const filledTopics = new Set<string>();
let outputTopics = 0;

export async function runTrial(trial: Trial): Promise<{ cost: Cost; digest: Digest }> {
  const { workload, engine, parallelism, records } = trial;
  if (workload.input === "topic") return runBetweenTopics(trial);
  const input =
    workload.input === "generated"
      ? { records }
      : { input: await inputFolder(workload.input, records, parallelism) };
  const output = emptyFolder("output");
  const cost = await engine.run(workload, parallelism, { ...input, output });
  return { cost, digest: workload.output === "files" ? digestOfLines(output) : digestOfSinks(output) };
}

async function runBetweenTopics(trial: Trial): Promise<{ cost: Cost; digest: Digest }> {
  const { workload, engine, parallelism, records } = trial;
  const input = `orders-${records}-in-${parallelism}`;
  if (!filledTopics.has(input)) {
    await runFlow("kafka/fill-topic", 2, { brokers, records, output: await createTopic(input, parallelism) });
    filledTopics.add(input);
  }
  const output = await createTopic(`invoices-${outputTopics++}`, parallelism);
  const cost = await engine.run(workload, parallelism, { brokers, input, output });
  const digests = emptyFolder("output");
  await runFlow("kafka/digest-topic", parallelism, { brokers, input: output, output: digests });
  return { cost, digest: digestOfSinks(digests) };
}
