// Where a subtask's time goes: working, or held up by a slow step downstream.

import type { HostClock } from "../hosts/clock.ts";

export class Stopwatch {
  busyMillis = 0;
  readonly #clock: HostClock;
  #blockedMillis = 0;
  #blockedSince: number | undefined;

  constructor(clock: HostClock) {
    this.#clock = clock;
  }

  setBlocked(blocked: boolean, now: number): void {
    if (blocked) {
      this.#blockedSince ??= now;
    } else if (this.#blockedSince !== undefined) {
      this.#blockedMillis += now - this.#blockedSince;
      this.#blockedSince = undefined;
    }
  }

  blockedMillis(): number {
    return (
      this.#blockedMillis + (this.#blockedSince === undefined ? 0 : this.#clock.now() - this.#blockedSince)
    );
  }

  /** A clock that runs only while the subtask could take input. Being blocked is never idleness. */
  unblockedTime(): number {
    return this.#clock.now() - this.blockedMillis();
  }
}
