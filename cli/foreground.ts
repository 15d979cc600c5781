// A job in the foreground of a process: it is shown on the terminal, and signals stop it.

import * as Effect from "effect/Effect";
import { codeOf } from "../dsl/errors.ts";
import type { FlowOptions } from "../dsl/settings.ts";
import { type CompiledFlow, compile } from "../launch/compile.ts";
import { prepareLaunch } from "../launch/launch.ts";
import type { ThreadSupply } from "../launch/thread-supply.ts";
import type { Controls } from "../runtime/job/controls.ts";
import { exitStatus, reportError, spellDiagnostic } from "./report.ts";
import { RunDisplay } from "./run-display.ts";

/** A source that does not say whether it ends is taken for endless after this long. */
const seemsEndlessAfter = 10_000;
/** npm passes a terminal's Ctrl-C on to us, so one key press can arrive twice. */
const sameSignalWithin = 500;

export async function runInForeground(
  flowFile: string,
  options: FlowOptions,
  threads: ThreadSupply,
): Promise<number> {
  const display = new RunDisplay();
  const compiled = await compile(flowFile, options, { missingParams: "refuse" });
  for (const warning of compiled.warnings) display.say(spellDiagnostic(warning));
  const { job, run } = await prepareLaunch(compiled, threads, (notice, narrator) =>
    display.notice(notice, narrator),
  );

  warnOfTemporaryState(compiled, display);
  const giveUp = stopOnSignals(job.controls, display);
  const printsRecords = compiled.plan.steps.some(({ method }) => method.startsWith("print"));
  display.start(() => job.monitor.status(), printsRecords);
  const exit = await Effect.runPromiseExit(Effect.result(run), { signal: giveUp });
  display.end(job.monitor.status());

  if (exit._tag === "Failure") return exitStatus.failed;
  const status = exit.value._tag === "Failure" ? reportError(exit.value.failure) : exitStatus.done;
  display.summarize(job.monitor.status());
  return status;
}

/** The returned signal aborts when someone does not want to wait for the last checkpoint. */
function stopOnSignals(controls: Controls, display: RunDisplay): AbortSignal {
  const giveUp = new AbortController();
  let firstAt: number | undefined;
  const onSignal = (): void => {
    if (firstAt === undefined) {
      firstAt = Date.now();
      display.say("Stopping with a checkpoint. Interrupt again to leave without one.");
      controls.stop(false);
    } else if (Date.now() - firstAt > sameSignalWithin) {
      giveUp.abort();
    }
  };
  process.on("SIGINT", onSignal).on("SIGTERM", onSignal);
  // As in `millrace run ... | head`. A checkpoint now would pass over records that nobody has seen.
  process.stdout.on("error", (error) => {
    if (codeOf(error) !== "EPIPE") display.say(`Could not write to standard output: ${error.message}`);
    giveUp.abort();
  });
  return giveUp.signal;
}

function warnOfTemporaryState({ plan, settings }: CompiledFlow, display: RunDisplay): void {
  const bounds = plan.steps.flatMap(({ operation }) =>
    operation.kind === "source" ? [operation.source.bounded] : [],
  );
  if (settings.stateDir !== undefined || bounds.every((bounded) => bounded === true)) return;
  const message =
    "Without --state-dir, this flow's state is lost when it stops, and the next run starts afresh.";
  const warn = (): void => display.say(spellDiagnostic({ severity: "warning", message, at: undefined }));
  if (bounds.includes(false)) warn();
  else setTimeout(warn, seemsEndlessAfter).unref();
}
