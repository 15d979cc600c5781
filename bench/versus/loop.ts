// The hand-written loops as a third engine. They show how much of a workload's cost is the job itself, in V8.

import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { build } from "esbuild";
import type { Engine } from "./engine.ts";
import { emptyFolder, project } from "./folders.ts";

export async function loopEngine(): Promise<Engine> {
  const outfile = join(emptyFolder("loops"), "main.cjs");
  await build({
    entryPoints: [join(project, "bench/loops/main.ts")],
    outfile,
    bundle: true,
    platform: "node",
    // Inside a function, as a flow's program is, so that V8 sees which names never change.
    format: "iife",
  });
  return {
    name: "loop",
    warmUpShare: 0.0001,
    async run({ name }, _parallelism, params) {
      const { stdout } = await promisify(execFile)(process.execPath, [outfile, name, JSON.stringify(params)]);
      return JSON.parse(stdout);
    },
    async close() {},
  };
}
