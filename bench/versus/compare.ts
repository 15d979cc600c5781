// Runs one workload on the engines in turn, and returns times only if every run gave the same output.

import { loops } from "../loops/index.ts";
import { startBroker } from "./broker.ts";
import { Agreement } from "./digests.ts";
import type { Engine, EngineName } from "./engine.ts";
import { Flink, flinkWarmUpShare } from "./flink.ts";
import { loopEngine } from "./loop.ts";
import { millrace } from "./millrace.ts";
import type { Options } from "./options.ts";
import type { Series } from "./results.ts";
import { runTrial, type Trial } from "./trial.ts";
import { scaled, type Workload } from "./workloads.ts";

/** `earlier` holds results that will stand beside these, and so must agree with them. */
export async function compare(
  workload: Workload,
  options: Options,
  earlier: readonly Series[],
): Promise<Series[]> {
  const records = scaled(workload.records, options.scale);
  const agreement = new Agreement();
  for (const { engine, digest } of earlier) agreement.check(`${workload.name} on ${engine}, earlier`, digest);

  const broker = workload.input === "topic" ? await startBroker() : undefined;
  const engines: Engine[] = [];
  const found = new Map<string, Series>();
  try {
    for (const name of options.engines) {
      const engine = await open(name, options);
      engines.push(engine);
      for (const parallelism of options.parallelism.filter((it) => canRun(engine, workload, it))) {
        await runTrial({ workload, engine, parallelism, records: scaled(records, engine.warmUpShare) });
      }
    }
    for (let run = 0; run < options.runs; run++) {
      for (const parallelism of options.parallelism) {
        for (const engine of engines.filter((it) => canRun(it, workload, parallelism))) {
          const who = `${workload.name} on ${engine.name} at parallelism ${parallelism}`;
          const trial = { workload, engine, parallelism, records };
          const { cost, digest } = await runTrial(trial);
          agreement.check(who, digest);
          const costs = [...(found.get(who)?.costs ?? []), cost];
          const warmUps = [...(found.get(who)?.warmUps ?? []), ...(await warmUpOf(trial))];
          const subject = { workload: workload.name, engine: engine.name, parallelism, records };
          found.set(who, { ...subject, began: options.began, digest, costs, warmUps });
        }
      }
    }
    return [...found.values()];
  } finally {
    for (const engine of engines) await engine.close();
    await broker?.stop("SIGKILL");
  }
}

/** Millrace cannot be warmed up beforehand, so what that costs is measured apart. */
async function warmUpOf(trial: Trial): Promise<number[]> {
  if (trial.engine.name !== "millrace" || trial.parallelism !== 1) return [];
  const { cost } = await runTrial({ ...trial, records: scaled(trial.records, flinkWarmUpShare) });
  return [cost.cpuSeconds];
}

async function open(name: EngineName, { parallelism }: Options): Promise<Engine> {
  // A JVM of its own for each workload, so that no other job has shaped its compiled code.
  if (name === "flink") return new Flink(Math.max(...parallelism));
  return name === "loop" ? loopEngine() : millrace;
}

function canRun(engine: Engine, workload: Workload, parallelism: number): boolean {
  return engine.name !== "loop" || (parallelism === 1 && workload.name in loops);
}
