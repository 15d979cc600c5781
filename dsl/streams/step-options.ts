// The options of `eventTime` and `mapAsync`, and how they become plan operations.

import type { BadRecordPolicy } from "../contracts/source.ts";
import { type Duration, millis, optionalMillis } from "../duration.ts";
import { requireCount } from "../errors.ts";
import type { AsyncOperation, TimeOperation } from "../plan.ts";

export interface EventTimeOptions {
  /** How far a record may trail the newest one of its split and still be on time. The default is 0. */
  readonly outOfOrder?: Duration;
  /** A split that has been quiet this long stops holding the watermark back. */
  readonly idleAfter?: Duration;
  /** Once every split has been quiet this long, event time moves on at the pace of the clock. */
  readonly followClockAfter?: Duration;
  /** A record dated further than this ahead of the clock is reported and skipped. */
  readonly maxAhead?: Duration;
  /** Pauses a split that is this far ahead of the slowest one, among all steps that set this. */
  readonly maxDrift?: Duration;
  /** For a time that is not a number or a valid date. The default is to fail, or to skip where the source skips. */
  readonly onBadRecord?: BadRecordPolicy;
}

export interface AsyncOptions {
  /** The most calls in flight for each subtask. The default is 10. */
  readonly concurrency?: number;
  /** `false` sends each result on as it comes. A watermark still waits for the records before it. */
  readonly ordered?: boolean;
  /** A try that takes longer is aborted, and counts as failed. */
  readonly timeout?: Duration;
  /** How often to try a failed call again. The delay, 100 ms unless given, doubles each time. */
  readonly retry?: number | { readonly times: number; readonly delay?: Duration };
}

export function timeOperation(timeOf: TimeOperation["timeOf"], options: EventTimeOptions): TimeOperation {
  return {
    kind: "time",
    timeOf,
    outOfOrder: millis(options.outOfOrder ?? 0, "outOfOrder"),
    idleAfter: optionalMillis(options.idleAfter, "idleAfter"),
    followClockAfter: optionalMillis(options.followClockAfter, "followClockAfter"),
    maxAhead: options.maxAhead === undefined ? undefined : millis(options.maxAhead, "maxAhead"),
    maxDrift: optionalMillis(options.maxDrift, "maxDrift"),
    onBadRecord: options.onBadRecord,
  };
}

export function asyncOperation(callback: AsyncOperation["callback"], options: AsyncOptions): AsyncOperation {
  const retry = typeof options.retry === "object" ? options.retry : { times: options.retry ?? 0 };
  return {
    kind: "mapAsync",
    callback,
    concurrency: requireCount(options.concurrency ?? 10, "concurrency"),
    ordered: options.ordered ?? true,
    timeout: optionalMillis(options.timeout, "timeout"),
    retries: requireCount(retry.times, "retry", 0),
    retryDelay: millis(retry.delay ?? 100, "The retry delay"),
  };
}
