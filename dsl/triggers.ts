// A trigger fires a window ahead of its end. The built-in ones are written with the handlers that users get.

import { type Duration, positiveMillis } from "./duration.ts";
import { requireCount } from "./errors.ts";
import type { Erased } from "./plan.ts";
import type { Timers } from "./process.ts";
import type { Window } from "./windows.ts";

/** To fire is to send on the window's result, and to purge is to forget its records so far. */
export type TriggerAction = "fire" | "purge" | "fireAndPurge";

// biome-ignore lint/suspicious/noConfusingVoidType: a handler that has no action to take returns nothing
type Decision = TriggerAction | undefined | void;

export interface TriggerContext<S> {
  /** This window's own. Change it or assign to it. */
  state: S;
  /** They belong to this window, and go when it goes. */
  readonly timers: Timers;
  readonly window: Window;
  /** The event time of the record, or the time of the timer. */
  readonly time: number;
  readonly watermark: number;
  now(): number;
}

export interface TriggerTimerContext<S> extends TriggerContext<S> {
  readonly timer: "event" | "clock";
}

export interface PurgeOption {
  /** Every firing empties the window, so that each record is in one result only. */
  readonly purge?: boolean;
}

export interface TriggerOptions extends PurgeOption {
  /** `false` leaves all firing to the trigger: none at the window's end, and none for a record after it. */
  readonly atEnd?: boolean;
}

export interface CustomTrigger<T, S> extends TriggerOptions {
  /** Plain data. Each window starts with a copy. */
  readonly state?: S;
  /** Runs after the record has entered the window. */
  readonly onRecord?: (record: T, context: TriggerContext<S>) => Decision;
  readonly onTimer?: (time: number, context: TriggerTimerContext<S>) => Decision;
  /** Joins the states of two sessions that become one. The timers of both carry over. */
  readonly merge?: (earlier: S, later: S) => S;
}

/** Made by the functions of `trigger`. */
export interface Trigger<T> extends CustomTrigger<T, Erased> {
  readonly kind: "every" | "everyClock" | "count" | "custom";
}

/** The state of a periodic trigger: when it fires next. */
type Next = number | undefined;

function sooner(a: Next, b: Next): Next {
  return a === undefined || b === undefined ? (a ?? b) : Math.min(a, b);
}

function multipleAfter(time: number, interval: number): number {
  return time - (time % interval) + interval;
}

/** Fires each time the watermark reaches a multiple of `interval`, from the window's first record on. */
function every(interval: Duration, { purge }: PurgeOption = {}): Trigger<unknown> {
  const period = positiveMillis(interval, "A trigger's interval");
  const handlers: CustomTrigger<unknown, Next> = {
    onRecord(_record, context) {
      const last = context.window.end - 1;
      if (last > context.watermark) context.state ??= Math.min(multipleAfter(context.time, period), last);
      if (context.state !== undefined) context.timers.at(context.state);
    },
    onTimer(time, context) {
      const last = context.window.end - 1;
      if (time !== context.state || time === last) return undefined;
      // An emptied global window has no end to release it, so it stops until its next record.
      context.state = purge && last === Infinity ? undefined : Math.min(time + period, last);
      if (context.state !== undefined) context.timers.at(context.state);
      return "fire";
    },
    merge: sooner,
  };
  return { ...handlers, kind: "every", purge };
}

/** Fires each time the clock reaches a multiple of `interval`, from the window's first record on. */
function everyClock(interval: Duration, { purge }: PurgeOption = {}): Trigger<unknown> {
  const period = positiveMillis(interval, "A trigger's interval");
  const handlers: CustomTrigger<unknown, Next> = {
    onRecord(_record, context) {
      context.state ??= multipleAfter(context.now(), period);
      context.timers.atClock(context.state);
    },
    onTimer(time, context) {
      if (time !== context.state) return undefined;
      // Counting from now makes up for an outage with one firing, and not one for each interval missed.
      context.state = purge ? undefined : multipleAfter(Math.max(time, context.now()), period);
      if (context.state !== undefined) context.timers.atClock(context.state);
      return "fire";
    },
    merge: sooner,
  };
  return { ...handlers, kind: "everyClock", purge };
}

/** Fires after every `records` records of a window. */
function count(records: number, { purge, atEnd }: TriggerOptions = {}): Trigger<unknown> {
  requireCount(records, "A trigger's count");
  const handlers: CustomTrigger<unknown, number> = {
    state: 0,
    onRecord(_record, context) {
      if (++context.state < records) return undefined;
      context.state = 0;
      return "fire";
    },
    merge: (earlier, later) => earlier + later,
  };
  return { ...handlers, kind: "count", purge, atEnd };
}

function custom<T, S = undefined>(handlers: CustomTrigger<T, S>): Trigger<T> {
  return {
    kind: "custom",
    state: handlers.state,
    onRecord: handlers.onRecord?.bind(handlers),
    onTimer: handlers.onTimer?.bind(handlers),
    merge: handlers.merge?.bind(handlers),
    purge: handlers.purge,
    atEnd: handlers.atEnd,
  };
}

export const trigger = { every, everyClock, count, custom };
