// Turns a wall-clock time in a named zone into an instant.

const day = 86_400_000;

export class TimeZone {
  readonly #clock: Intl.DateTimeFormat;
  /** By day: the offsets well before and well after it. Asking `Intl` takes microseconds. */
  readonly #around = new Map<number, readonly [number, number]>();

  constructor(timeZone: string) {
    this.#clock = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  }

  /** As in Java and Temporal, a time that came twice is the earlier, and one that was skipped moves forward. */
  instantOf(wall: number): number {
    if (!(Math.abs(wall) < 8.6e15)) return Number.NaN;
    const [before, after] = this.#offsetsAround(Math.floor(wall / day));
    if (before === after || this.#offsetAt(wall - before) === before) return wall - before;
    return this.#offsetAt(wall - after) === after ? wall - after : wall - before;
  }

  #offsetsAround(days: number): readonly [number, number] {
    let offsets = this.#around.get(days);
    if (!offsets) {
      if (this.#around.size >= 50_000) this.#around.clear();
      offsets = [this.#offsetAt((days - 1) * day), this.#offsetAt((days + 2) * day)];
      this.#around.set(days, offsets);
    }
    return offsets;
  }

  #offsetAt(instant: number): number {
    const [, sign, hours = 0, minutes = 0, seconds = 0] =
      /GMT([+-])(\d+):(\d+)(?::(\d+))?/.exec(this.#clock.format(instant)) ?? [];
    const size = ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000;
    return sign === "-" ? -size : size;
  }
}
