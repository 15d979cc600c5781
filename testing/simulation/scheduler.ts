// The simulator's clock and event loop. A seed picks which of the waiting tasks runs next, and time moves
// only when none is waiting.

import { setImmediate as microtasksDone } from "node:timers/promises";
import type { Cancel, HostClock } from "../../runtime/hosts/clock.ts";

interface Timer {
  readonly at: number;
  readonly run: () => void;
}

export class Scheduler implements HostClock {
  #now: number;
  readonly #random: () => number;
  readonly #ready: (() => void)[] = [];
  readonly #outside: Promise<unknown>[] = [];
  readonly #timers = new Set<Timer>();

  constructor(random: () => number, now: number) {
    this.#random = random;
    this.#now = now;
  }

  readonly now = (): number => this.#now;

  soon(run: () => void): void {
    this.#ready.push(run);
  }

  after(millis: number, run: () => void): Cancel {
    const timer = { at: this.#now + Math.max(0, millis), run };
    this.#timers.add(timer);
    return () => this.#timers.delete(timer);
  }

  /** Returns a function that queues tasks to run in their own order, though at any point among the others. */
  orderedQueue(): (run: () => void) => void {
    const queue: (() => void)[] = [];
    return (run) => {
      queue.push(run);
      this.soon(() => queue.shift()?.());
    };
  }

  /** Stops the simulation until something outside it is done, so that how long that takes changes nothing. */
  waitFor<T>(outside: Promise<T>): Promise<T> {
    this.#outside.push(outside);
    return outside;
  }

  async runUntil<T>(result: Promise<T>): Promise<T> {
    let settled = false;
    const note = (): void => {
      settled = true;
    };
    result.then(note, note);
    for (await microtasksDone(); !settled; await microtasksDone()) {
      if (this.#outside.length > 0) await Promise.allSettled(this.#outside.splice(0));
      else this.#step();
    }
    return result;
  }

  #step(): void {
    const [task] = this.#ready.splice(Math.floor(this.#random() * this.#ready.length), 1);
    if (task !== undefined) {
      task();
      return;
    }
    let next: Timer | undefined;
    for (const timer of this.#timers) if (next === undefined || timer.at < next.at) next = timer;
    if (next === undefined) throw new Error("The simulated job is stuck: nothing is left to run.");
    this.#timers.delete(next);
    this.#now = next.at;
    next.run();
  }
}
