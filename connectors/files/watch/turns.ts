// The watched files of a subtask are read one at a time, in the order in which they ask. So a backlog comes
// in name order, and costs the descriptors and memory of one file.

import type { StepContext } from "../../../dsl/contracts/step-context.ts";

/** A split that the engine leaves suspended for this long no longer holds the others up. */
const patience = 1000;

export class Turns {
  private readonly waiting = new Set<() => void>();
  private holders = 0;
  private progress = 0;
  private guard: AbortController | undefined;

  constructor(private readonly context: Pick<StepContext, "clock" | "signal">) {
    context.signal.addEventListener("abort", () => {
      while (this.waiting.size > 0) this.admit();
    });
  }

  async take(): Promise<void> {
    if (this.holders === 0 || this.context.signal.aborted) {
      this.holders++;
      return;
    }
    const admitted = new Promise<void>((resolve) => this.waiting.add(resolve));
    if (this.guard === undefined) void this.guardAgainstStalls();
    await admitted;
  }

  leave(): void {
    this.holders--;
    this.noteProgress();
    this.admit();
  }

  noteProgress(): void {
    this.progress++;
  }

  private admit(): void {
    const [first] = this.waiting;
    if (first === undefined) return;
    this.waiting.delete(first);
    this.holders++;
    first();
    if (this.waiting.size > 0) return;
    this.guard?.abort();
    this.guard = undefined;
  }

  private async guardAgainstStalls(): Promise<void> {
    this.guard = new AbortController();
    const { signal } = this.guard;
    while (!signal.aborted) {
      const before = this.progress;
      await this.context.clock.sleep(patience, signal);
      if (!signal.aborted && this.progress === before) this.admit();
    }
  }
}
