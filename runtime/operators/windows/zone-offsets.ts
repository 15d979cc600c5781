// How far a time zone is ahead of UTC. Intl takes microseconds to answer, so it is asked once for each day.

import { firstWhere } from "./search.ts";

export const dayMillis = 86_400_000;

/** The furthest from 1970 that a `Date` can be. */
export const maxTime = 8.64e15;

/** One UTC day. No zone has changed its offset twice in a day. */
export interface ZoneDay {
  readonly before: number;
  /** The first instant with the offset `after`, or infinity when the day has no change. */
  readonly change: number;
  readonly after: number;
}

const spelling = /GMT(?:([+\-−])(\d+):(\d+)(?::(\d+))?)?$/;
const rememberedDays = 65_536;

export class ZoneOffsets {
  readonly #format: Intl.DateTimeFormat;
  readonly #days = new Map<number, ZoneDay>();

  constructor(timeZone: string) {
    this.#format = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  }

  /** `index` counts days from 1970. A change at midnight belongs to the day that it ends. */
  day(index: number): ZoneDay {
    let day = this.#days.get(index);
    if (day === undefined) {
      if (this.#days.size === rememberedDays) this.#days.clear();
      day = this.#survey(index * dayMillis);
      this.#days.set(index, day);
    }
    return day;
  }

  #survey(start: number): ZoneDay {
    const before = this.#ask(start);
    const after = this.#ask(start + dayMillis);
    if (before === after) return { before, change: Infinity, after };
    const change = firstWhere(start, start + dayMillis, (instant) => this.#ask(instant) !== before);
    return { before, change, after };
  }

  #ask(instant: number): number {
    const text = this.#format.format(Math.max(-maxTime, Math.min(instant, maxTime)));
    const parts = spelling.exec(text);
    if (parts === null) throw new Error(`Intl gave no offset from UTC in "${text}".`);
    const [, sign = "+", hours = 0, minutes = 0, seconds = 0] = parts;
    const millis = ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000;
    return sign === "+" ? millis : -millis;
  }
}
