// `millrace gen`

import { watchFile } from "node:fs";
import { resolve } from "node:path";
import { BuildError } from "../../codegen/diagnostic.ts";
import { compile } from "../../launch/compile.ts";
import { isUpToDate, writeGenerated } from "../../launch/generated-file.ts";
import { shortPath } from "../../launch/places.ts";
import { exitStatus, reportError, say, sayProblem, spellDiagnostic } from "../report.ts";

interface GenFlags {
  readonly param?: Record<string, string>;
  readonly check?: boolean;
  readonly strict?: boolean;
  readonly watch?: boolean;
}

interface Generation {
  readonly status: number;
  /** The files whose change could change the outcome. */
  readonly files: readonly string[];
}

/** Polling also sees an editor that saves by renaming, and a file that does not exist yet. */
const pollEvery = 200;

export async function gen(flowFiles: readonly string[], flags: GenFlags): Promise<number> {
  if (flags.watch) {
    for (const flowFile of flowFiles) void watch(flowFile, flags);
    return new Promise((stop) => process.once("SIGINT", () => stop(0)).once("SIGTERM", () => stop(0)));
  }
  let status: number = exitStatus.done;
  for (const flowFile of flowFiles) status = Math.max(status, (await generate(flowFile, flags)).status);
  return status;
}

async function generate(flowFile: string, { param, check, strict }: GenFlags): Promise<Generation> {
  try {
    const compiled = await compile(flowFile, { params: param }, { missingParams: "placeholder", strict });
    const { files, warnings } = compiled;
    const target = shortPath(compiled.generatedFile);
    for (const warning of warnings) say(spellDiagnostic(warning));
    if (check && !isUpToDate(compiled)) {
      sayProblem("error", `${target} is out of date. Run: millrace gen ${flowFile}`);
      return { status: exitStatus.failed, files };
    }
    say(!check && writeGenerated(compiled) ? `Wrote ${target}` : `${target} is up to date.`);
    return { status: exitStatus.done, files };
  } catch (error) {
    const files = error instanceof BuildError ? error.diagnostics.flatMap(({ at }) => at?.file ?? []) : [];
    return { status: reportError(error), files };
  }
}

/** Files stay watched once they have been seen, so that a flow that is broken for a while is not lost from sight. */
async function watch(flowFile: string, flags: GenFlags): Promise<never> {
  const watched = new Set<string>();
  let changed = (): void => {};
  const add = (file: string): void => {
    if (!watched.has(file))
      watchFile(file, { interval: pollEvery }, (now, before) => now.ctimeMs !== before.ctimeMs && changed());
    watched.add(file);
  };
  add(resolve(flowFile));
  for (;;) {
    const nextChange = new Promise<void>((notice) => {
      changed = notice;
    });
    for (const file of (await generate(flowFile, flags)).files) add(file);
    await nextChange;
  }
}
