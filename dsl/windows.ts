// The kinds of window, and what a window step can be told.

import { type Duration, positiveMillis, signedMillis } from "./duration.ts";
import { requireCount } from "./errors.ts";
import type { SideOutput } from "./side-output.ts";
import type { Trigger } from "./triggers.ts";

/** From `start` up to, but not including, `end`. Count and global windows span all of time. */
export interface Window {
  readonly start: number;
  readonly end: number;
}

export interface WindowContext<K> {
  readonly key: K;
  readonly window: Window;
}

export interface SessionOptions {
  readonly time?: "event" | "processing";
}

export interface AlignmentOptions extends SessionOptions {
  /** Moves every window's bounds later by this much. */
  readonly offset?: Duration;
  /** Aligns windows to the wall clock of an IANA zone, such as `"America/New_York"`. The default is UTC. */
  readonly timeZone?: string;
}

/** Tumbling windows are those whose slide is their size. */
export interface AlignedWindows {
  readonly kind: "aligned";
  readonly size: number;
  readonly slide: number;
  readonly offset: number;
  readonly timeZone: string | undefined;
  readonly time: "event" | "processing";
}

export interface SessionWindows {
  readonly kind: "session";
  readonly gap: number;
  readonly time: "event" | "processing";
}

export interface CountWindows {
  readonly kind: "count";
  readonly size: number;
  readonly slide: number;
}

export interface GlobalWindows {
  readonly kind: "global";
}

export type WindowKind = AlignedWindows | SessionWindows | CountWindows | GlobalWindows;

export interface WindowOptions<T> {
  /** Keeps a window this long after it fired. Each record that still arrives fires it again. */
  readonly allowedLateness?: Duration;
  readonly late?: SideOutput<T>;
  readonly trigger?: Trigger<T>;
}

export function tumbling(size: Duration, options: AlignmentOptions = {}): AlignedWindows {
  return sliding(size, size, options);
}

export function sliding(size: Duration, slide: Duration, options: AlignmentOptions = {}): AlignedWindows {
  return {
    kind: "aligned",
    size: positiveMillis(size, "A window's size"),
    slide: positiveMillis(slide, "A window's slide"),
    offset: signedMillis(options.offset ?? 0, "A window's offset"),
    timeZone: options.timeZone,
    time: options.time ?? "event",
  };
}

export function session(gap: Duration, options: SessionOptions = {}): SessionWindows {
  return { kind: "session", gap: positiveMillis(gap, "A session's gap"), time: options.time ?? "event" };
}

/** Fires after every `slide` records of a key, with its last `size` records. */
export function countWindow(size: number, slide: number = size): CountWindows {
  return {
    kind: "count",
    size: requireCount(size, "A count window's size"),
    slide: requireCount(slide, "A count window's slide"),
  };
}

/** One window for each key, which fires when its trigger says so and at the end of the input. */
export function globalWindow(): GlobalWindows {
  return { kind: "global" };
}
