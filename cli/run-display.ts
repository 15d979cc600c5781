// What a person sees of a run on standard error: notices, a progress line on a terminal, and the summary.

import type { Narrator } from "../launch/job-error.ts";
import { oneLine } from "../launch/job-error.ts";
import type { JobStatus, Notice } from "../runtime/job/status.ts";
import { spellCount, spellCounted, spellMillis } from "./figures.ts";
import { paint, say, spellDiagnostic } from "./report.ts";

const refreshEvery = 500;
/** A failure that is about to end the job is told once, as its error, and not first as a row of restarts. */
const restartsHeldFor = 3000;

export class RunDisplay {
  #timer: NodeJS.Timeout | undefined;
  #lineIsShown = false;
  #before: { readonly at: number; readonly records: number } | undefined;
  #held: { readonly at: number; readonly text: string }[] = [];
  readonly #eraseLine = (): void => {
    if (this.#lineIsShown) process.stderr.write("\r\x1b[K");
    this.#lineIsShown = false;
  };

  /** `printsRecords` keeps the progress line from being mixed into them on a shared terminal. */
  start(status: () => JobStatus, printsRecords: boolean): void {
    const showsProgress = process.stderr.isTTY && !(printsRecords && process.stdout.isTTY);
    this.#timer = setInterval(() => {
      if (Date.now() - (this.#held[0]?.at ?? Date.now()) >= restartsHeldFor) this.#tellRestarts();
      if (showsProgress) this.#showProgress(status());
    }, refreshEvery);
  }

  say(text: string): void {
    this.#eraseLine();
    say(text);
  }

  notice(notice: Notice, narrator: Narrator): void {
    if (notice.type === "warning") {
      this.say(
        spellDiagnostic({ severity: "warning", ...narrator.about(notice.step, notice.message) }, false),
      );
    } else if (notice.type === "resumed") {
      const { checkpoint, finished } = notice;
      this.say(
        finished
          ? `Checkpoint ${checkpoint} is the end of this job: there is nothing to add.`
          : `Resuming from checkpoint ${checkpoint}.`,
      );
    } else if (notice.type === "restarting") {
      const cause = oneLine(narrator.failure(notice.failure));
      this.#held.push({ at: Date.now(), text: `${paint("yellow", "restart:")} ${cause}` });
    }
  }

  /** Call it before the error of a failed job is shown. */
  end({ state }: JobStatus): void {
    clearInterval(this.#timer);
    if (state !== "failed") this.#tellRestarts();
    this.#eraseLine();
  }

  summarize({ flow, state, startedAt, records, restarts }: JobStatus): void {
    const counts = (["in", "out", "late", "skipped"] as const).map(
      (what) => `${spellCount(records[what])} ${what}`,
    );
    const took = `${state === "finished" ? "in" : "after"} ${spellMillis(Date.now() - startedAt)}`;
    this.say(`${flow} ${state} ${took}: ${[...counts, spellCounted(restarts, "restart")].join(", ")}`);
  }

  #tellRestarts(): void {
    for (const { text } of this.#held.splice(0)) this.say(text);
  }

  #showProgress({ flow, state, records, checkpoints }: JobStatus): void {
    const now = { at: Date.now(), records: records.in };
    const before = this.#before ?? now;
    this.#before = now;
    const perSecond = (Math.max(0, now.records - before.records) * 1000) / Math.max(1, now.at - before.at);
    const checkpoint = checkpoints.at(-1);
    const parts = [
      `${flow} ${state}`,
      `${spellCount(records.in)} in (${spellCount(perSecond)}/s)`,
      `${spellCount(records.out)} out`,
      ...(checkpoint === undefined ? [] : [`checkpoint ${checkpoint.id}`]),
    ];
    process.stderr.write(
      `\r${paint("dim", parts.join(" · ").slice(0, (process.stderr.columns || 80) - 1))}\x1b[K`,
    );
    this.#lineIsShown = true;
  }
}
