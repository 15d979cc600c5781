// The kinds of window, and what a window step can be told.

import { type Duration, millis, positiveMillis, signedMillis } from "./duration.ts";
import { FlowError, requireCount } from "./errors.ts";
import type { WindowOperation } from "./plan.ts";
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
    size: whole(positiveMillis, size, "A window's size"),
    slide: whole(positiveMillis, slide, "A window's slide"),
    offset: whole(signedMillis, options.offset ?? 0, "A window's offset"),
    timeZone: options.timeZone === undefined ? undefined : knownZone(options.timeZone),
    time: kindOfTime(options),
  };
}

export function session(gap: Duration, options: SessionOptions = {}): SessionWindows {
  return { kind: "session", gap: whole(positiveMillis, gap, "A session's gap"), time: kindOfTime(options) };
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

/** The plan of a window step. It refuses parts that mean nothing together. */
export function windowOperation(
  parts: Omit<WindowOperation, "kind" | "allowedLateness">,
  allowedLateness: Duration = 0,
): WindowOperation {
  const lateness = whole(millis, allowedLateness, "allowedLateness");
  const operation: WindowOperation = { ...parts, kind: "window", allowedLateness: lateness };
  const conflict = conflictIn(operation);
  if (conflict !== undefined) throw new FlowError(conflict);
  return operation;
}

function conflictIn({ windows, apply, allowedLateness, trigger }: WindowOperation): string | undefined {
  const time = "time" in windows ? windows.time : undefined;
  if (allowedLateness > 0 && time !== "event") {
    const kind = time === undefined ? windows.kind : "processing-time";
    return `allowedLateness is for event-time windows. No record is ever late for a ${kind} window.`;
  }
  if (windows.kind === "count" && trigger !== undefined) {
    return "A count window fires by its count, and takes no trigger. Use globalWindow() with the trigger.";
  }
  if (windows.kind === "count" && (apply.kind === "join" || apply.kind === "coGroup")) {
    return "Two streams cannot share a count window: its records would depend on which stream is read faster.";
  }
  if (time === "processing" && trigger?.kind === "every") {
    return "trigger.every() follows event time. For a processing-time window, use trigger.everyClock().";
  }
  if (trigger?.atEnd === false && trigger.onRecord === undefined) {
    return "This window could never fire: its trigger has atEnd: false, and no onRecord.";
  }
  if (windows.kind === "session" && apply.kind === "aggregate" && apply.merge === undefined) {
    return "Two sessions become one when a record falls between them, so the aggregate needs a merge().";
  }
  if (windows.kind === "session" && trigger?.state !== undefined && trigger.merge === undefined) {
    return "Two sessions become one when a record falls between them, so a trigger with state needs a merge().";
  }
  return undefined;
}

/** Bounds between two milliseconds would drift apart by rounding. */
function whole(parse: typeof millis, duration: Duration, what: string): number {
  const value = parse(duration, what);
  if (Number.isSafeInteger(value)) return value;
  throw new FlowError(`${what} must be a whole number of milliseconds, but is ${duration}.`);
}

function kindOfTime({ time = "event" }: SessionOptions): "event" | "processing" {
  if (time === "event" || time === "processing") return time;
  throw new FlowError(`A window's time must be "event" or "processing", but is "${time}".`);
}

function knownZone(timeZone: string): string {
  try {
    new Intl.DateTimeFormat("en-US", { timeZone });
    return timeZone;
  } catch {
    throw new FlowError(`"${timeZone}" is not a time zone. Use an IANA name, such as "America/New_York".`);
  }
}
