// The options of the joins, and what an outer join does to the types of its callback.

import type { Duration } from "../duration.ts";
import type { Outer, WindowFunction, WindowOperation } from "../plan.ts";
import type { SideOutput } from "../side-output.ts";
import { type WindowKind, windowOperation } from "../windows.ts";

export interface LateOptions<L, R> {
  readonly lateLeft?: SideOutput<L>;
  readonly lateRight?: SideOutput<R>;
}

export interface CoGroupOptions<L, R> extends LateOptions<L, R> {
  readonly allowedLateness?: Duration;
}

export interface OuterOption<O> {
  /** Which side's records are also sent on when they find no partner. */
  readonly outer?: O;
}

/** Both ends are included, and count from the left record's time. */
export interface Interval {
  readonly from: Duration;
  readonly to: Duration;
}

export type JoinCallback<L, R, O extends Outer | undefined, U> = (
  left: O extends "right" | "full" ? L | undefined : L,
  right: O extends "left" | "full" ? R | undefined : R,
) => U;

export function twoSidedWindow<L, R>(
  windows: WindowKind,
  apply: WindowFunction,
  options: CoGroupOptions<L, R>,
): WindowOperation {
  const late = [options.lateLeft, options.lateRight];
  return windowOperation({ windows, apply, trigger: undefined, late }, options.allowedLateness);
}
