// What the engine costs: beside a hand-written loop, at start-up, on two cores, and with metrics on.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { start } from "millrace/runtime";
import { tuneV8 } from "../../runtime/hosts/tune-v8.ts";
import { countWords, meanOfEachMinute } from "../loops/files.ts";
import { Agreement, type Digest, digestOfSinks } from "../versus/digests.ts";
import { emptyFolder, project } from "../versus/folders.ts";
import { type FileInput, inputFolder, readings, sentences } from "../versus/input-files.ts";
import { runFlow } from "../versus/millrace.ts";
import { alternating, atLeast, type Finding, under } from "./finding.ts";

export async function besideLoops(): Promise<Finding[]> {
  return [
    await besideLoop("Word count", "word-count", sentences, 36e6, countWords),
    await besideLoop("Means from CSV", "tumbling-means", readings, 24e6, meanOfEachMinute),
  ];
}

/** The loop is timed only while it runs, so the engine's time is less that of a run with next to no input. */
async function besideLoop(
  title: string,
  flow: string,
  kind: FileInput,
  records: number,
  loop: (file: string) => Digest,
): Promise<Finding> {
  const input = await inputFolder(kind, records, 1);
  const tiny = await inputFolder(kind, 100, 1);
  const agreement = new Agreement();
  const startAndStop = async (): Promise<number> =>
    (await runFlow(flow, 1, { input: tiny, output: emptyFolder("output") })).seconds;
  // Fills the build cache.
  await startAndStop();
  const [ofLoop = 0, ofProcess = 0, ofStartUp = 0] = await alternating(
    async () => {
      const began = performance.now();
      agreement.check("the loop", loop(join(input, readdirSync(input).join())));
      return (performance.now() - began) / 1000;
    },
    async () => {
      const output = emptyFolder("output");
      const { seconds } = await runFlow(flow, 1, { input, output });
      agreement.check("the engine", digestOfSinks(output));
      return seconds;
    },
    startAndStop,
  );
  const ofEngine = ofProcess - ofStartUp;
  const rates = [ofEngine, ofLoop].map((seconds) => (records / 1e6 / seconds).toFixed(1)).join(" and ");
  const detail = `${rates} million/s; ${Math.round((100 * ofLoop) / ofProcess)}% with start-up`;
  return atLeast(`${title}, as a share of a hand-written loop`, (100 * ofLoop) / ofEngine, 70, "%", detail);
}

export async function startUp(): Promise<Finding[]> {
  const example = "examples/temperature.flow.ts";
  const warmCache = emptyFolder("cache", "warm");
  const run = ["run", example, "--param", `output=${emptyFolder("output")}`];
  await secondsUntil("exit", run, warmCache);
  const [gen = 0, firstOutput = 0] = await alternating(
    () => secondsUntil("exit", ["gen", example], emptyFolder("cache", "cold")),
    () => secondsUntil("output", run, warmCache),
  );
  return [
    under("`gen` of the temperature example, with an empty cache", gen, 2, " s"),
    under("Its first output, with nothing to regenerate", firstOutput, 0.5, " s"),
  ];
}

async function secondsUntil(
  event: "exit" | "output",
  args: readonly string[],
  cache: string,
): Promise<number> {
  const began = performance.now();
  const env = { ...process.env, MILLRACE_CACHE: cache };
  const child = spawn(process.execPath, ["bin/millrace.js", ...args], {
    cwd: project,
    env,
    stdio: ["ignore", "pipe", "ignore"],
  });
  let outputAt = Number.NaN;
  child.stdout.once("data", () => {
    outputAt = performance.now();
  });
  const [status] = await once(child, "close");
  if (status !== 0) throw new Error(`millrace ${args.join(" ")} exited with ${status}.`);
  return ((event === "exit" ? performance.now() : outputAt) - began) / 1000;
}

export async function twoCores(): Promise<Finding[]> {
  const agreement = new Agreement();
  const at = (parallelism: number) => async (): Promise<number> => {
    const output = emptyFolder("output");
    const { seconds } = await runFlow("engine/hashing", parallelism, { records: 6e6, output });
    agreement.check(`parallelism ${parallelism}`, digestOfSinks(output));
    return seconds;
  };
  const [one = 0, two = 0] = await alternating(at(1), at(2));
  return [atLeast("Throughput at parallelism 2, on a CPU-bound keyed job", one / two, 1.6, "×")];
}

export async function metrics(): Promise<Finding[]> {
  const input = await inputFolder(readings, 12e6, 1);
  const timed = (port: number | undefined) => async (): Promise<number> => {
    const params = { input, output: emptyFolder("output") };
    const began = performance.now();
    const job = await start(join(project, "bench/flows/tumbling-means.flow.ts"), {
      params,
      port,
      onLog() {},
    });
    // A scrape can meet the end of the job.
    const scrape = (): Promise<unknown> =>
      fetch(new URL("/metrics", job.url)).then(
        (answer) => answer.text(),
        () => {},
      );
    const scraping = port === undefined ? undefined : setInterval(scrape, 1000);
    await job.done.finally(() => clearInterval(scraping));
    return performance.now() - began;
  };
  tuneV8();
  const [plain = 0, scraped = 0] = await alternating(timed(undefined), timed(0));
  return [
    under("Throughput lost to `--port` with a scrape every second", 100 * (1 - plain / scraped), 5, "%"),
  ];
}
