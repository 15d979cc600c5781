// Runs a flow file to its end in this thread, on a seeded scheduler, clock and disk, with its sources and sinks
// replaced. It can stop the job at given points, and resume it with other settings.

import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import * as Effect from "effect/Effect";
import type { Duration } from "../dsl/duration.ts";
import { FlowError } from "../dsl/errors.ts";
import { buildPlan } from "../dsl/flow.ts";
import type { Plan } from "../dsl/plan.ts";
import type { FlowOptions } from "../dsl/settings.ts";
import { at } from "../dsl/topology.ts";
import { type CompiledFlow, compile, recordTypesOf } from "../launch/compile.ts";
import { Narrator, oneLine } from "../launch/job-error.ts";
import { loadableModule } from "../launch/load-module.ts";
import { Controls } from "../runtime/job/controls.ts";
import { Monitor, sum } from "../runtime/job/monitor.ts";
import type { JobStatus } from "../runtime/job/status.ts";
import { supervise } from "../runtime/job/supervisor.ts";
import type { Program } from "../runtime/program.ts";
import { openDiskBackend } from "../runtime/state/disk/disk-backend.ts";
import { MemoryDisk } from "./simulation/memory-disk.ts";
import { Scheduler } from "./simulation/scheduler.ts";
import { seededRandom } from "./simulation/seeded-random.ts";
import { simulatedHost } from "./simulation/simulated-host.ts";
import { CommittedOutput, Pause, type Script, scriptedSource } from "./simulation/stand-ins.ts";

export interface Restart extends FlowOptions {
  /** How many records and pauses, of all `inputs` together, come before the stop. */
  readonly after: number;
  /** Goes on with other code. */
  readonly flowFile?: string;
}

export interface SimulationOptions extends FlowOptions {
  /** By the name of the source. A source that is not named here runs as it is. */
  readonly inputs?: Readonly<Record<string, readonly unknown[]>>;
  /** At each, the job stops with a checkpoint, and resumes with the restart's options on top of these. */
  readonly restarts?: readonly Restart[];
  readonly seed?: number;
  /** The clock's time at the start. */
  readonly now?: number;
}

export interface Simulation {
  /** What each sink committed, by its name. */
  readonly outputs: Record<string, unknown[]>;
  /** Summed over all restarts. */
  readonly records: JobStatus["records"];
  readonly warnings: readonly string[];
}

/** Among a source's `inputs`: lets this much time pass on the clock. */
export function pause(duration: Duration): unknown {
  return new Pause(duration);
}

/** Small, so that even a short test moves entries out of the cache. */
const diskCacheSize = 8;

export async function simulate(flowFile: string, options: SimulationOptions = {}): Promise<Simulation> {
  const { inputs = {}, restarts = [], seed = 1, now = Date.UTC(2026, 0, 1), ...settings } = options;
  const random = seededRandom(seed);
  const scheduler = new Scheduler(random, now);
  const disk = new MemoryDisk();
  const committed = new Map<string, CommittedOutput>();
  const positions = new Map<string, number>();
  const warnings: string[] = [];
  const statuses: JobStatus[] = [];

  for (const [leg, change] of [undefined, ...restarts].entries()) {
    const { after: _, flowFile: changedFile, ...changes }: Partial<Restart> = change ?? {};
    const compiled = await compile(
      changedFile ?? flowFile,
      { ...settings, ...changes },
      { missingParams: "placeholder" },
    );
    const module = await loadableModule(
      { path: compiled.generatedFile, code: compiled.code },
      compiled.cache,
    );
    const program: Program = (await import(module.url)).default;
    const narrator = new Narrator(compiled, module.locator);
    const controls = new Controls();

    const untilStop = (): number =>
      (restarts[leg]?.after ?? Number.POSITIVE_INFINITY) - sum([...positions.values()]);
    const script: Script = {
      chunkSize: () =>
        Math.max(1, Math.min(untilStop(), 1 + Math.floor(random() * compiled.settings.batchSize))),
      reached: (source, position) => positions.set(source, position),
      async beforeChunk(signal) {
        await new Promise<void>((resolve) => scheduler.soon(resolve));
        if (untilStop() > 0) return;
        scheduler.after(0, () => controls.stop(false));
        if (!signal.aborted) await new Promise((resolve) => signal.addEventListener("abort", resolve));
      },
    };
    const newPlan = (): Plan => {
      const plan = buildPlan(
        program.flow,
        (name, fallback) => compiled.settings.params[name] ?? fallback ?? "1",
      );
      return withStandIns(plan, compiled, inputs, script, committed);
    };
    const monitor = new Monitor(compiled.plan.name, compiled.topology, scheduler, (notice) => {
      if (notice.type === "warning") warnings.push(oneLine(narrator.about(notice.step, notice.message)));
    });
    const localFolder =
      compiled.settings.state === "disk" ? mkdtempSync(join(tmpdir(), "millrace-")) : undefined;
    const job = {
      ...{ plan: newPlan(), topology: compiled.topology, settings: compiled.settings, controls, monitor },
      ...{
        recordTypes: recordTypesOf(compiled),
        stateFolder: "/state",
        localFolder: localFolder ?? "/local",
      },
    };
    const openDisk = (folder: string): ReturnType<typeof openDiskBackend> =>
      scheduler.waitFor(openDiskBackend(folder, diskCacheSize)).then((backend) => ({
        ...backend,
        close: () => scheduler.waitFor(backend.close()),
      }));
    const host = simulatedHost({ scheduler, disk, random, program, newPlan, openDiskBackend: openDisk });
    try {
      const result = await scheduler.runUntil(Effect.runPromise(Effect.result(supervise(job, host))));
      if (result._tag === "Failure") throw narrator.error(result.failure);
    } finally {
      if (localFolder !== undefined) rmSync(localFolder, { recursive: true, force: true });
    }
    statuses.push(monitor.status());
  }

  const total = (what: keyof JobStatus["records"]): number =>
    sum(statuses.map(({ records }) => records[what]));
  return {
    outputs: Object.fromEntries([...committed].map(([name, { records }]) => [name, records])),
    records: { in: total("in"), out: total("out"), late: total("late"), skipped: total("skipped") },
    warnings,
  };
}

function withStandIns(
  plan: Plan,
  { topology }: CompiledFlow,
  inputs: Readonly<Record<string, readonly unknown[]>>,
  script: Script,
  committed: Map<string, CommittedOutput>,
): Plan {
  const sources = topology.steps.filter(({ kind }) => kind === "source").map(({ id }) => id);
  const unknown = Object.keys(inputs).find((name) => !sources.includes(name));
  if (unknown !== undefined)
    throw new FlowError(`The flow has no source "${unknown}". It has: ${sources.join(", ")}.`);

  const steps = plan.steps.map((step) => {
    const { id } = at(topology.steps, step.index);
    const { operation } = step;
    if (operation.kind === "sink") {
      const output = committed.get(id) ?? new CommittedOutput();
      committed.set(id, output);
      return { ...step, operation: { ...operation, sink: output.sink() } };
    }
    const input = inputs[id];
    if (operation.kind !== "source" || input === undefined) return step;
    return { ...step, operation: { ...operation, source: scriptedSource(id, input, script) } };
  });
  return { ...plan, steps };
}
