// Patterns describe a sequence of records for `match`. Each call gives a new pattern with one more stage.
//
// The type parameter `Stage` holds the names of the stages. One that may take no record is marked as
// an optional property is, so `Pattern<Login, "first" | "retries?">` has the stages `first` and `retries`.

import { type Duration, positiveMillis } from "./duration.ts";
import { FlowError, requireCount } from "./errors.ts";
import {
  type Contiguity,
  checkSkipRule,
  type PatternPlan,
  type SkipRule,
  type StagePlan,
  withStage,
} from "./pattern-plan.ts";
import type { SideOutput } from "./side-output.ts";

type NameOf<Stage extends string> = Stage extends `${infer Name}?` ? Name : Stage;

/** The records of each stage, in the order of their times. */
export type Match<T, Stage extends string> = {
  [S in Stage as NameOf<S>]: S extends `${string}?` ? T[] : [T, ...T[]];
};

/** A match that was begun. The stages that it did not reach are empty. */
export type PartialMatch<T, Stage extends string> = { [S in Stage as NameOf<S>]: T[] };

/** `earlier` has the records that this attempt at a match has taken, in the stage itself too. */
export type Condition<T, Stage extends string, Name extends string> = (
  record: T,
  earlier: Match<T, Stage | `${Name}?`>,
) => unknown;

export interface StageOptions<Until, Optional extends boolean, Least extends number> {
  /** How many records the stage takes: a number, or a range such as `[1, Infinity]`. The default is 1. */
  readonly times?: number | readonly [least: Least, most: number];
  /** The stage may also take no record at all. */
  readonly optional?: Optional;
  /** No other record may come between those of the stage. */
  readonly consecutive?: boolean;
  /** The stage may also pass over records that fit it, and every choice is a match. */
  readonly combinations?: boolean;
  /** The next stage gets no record that fits this one. */
  readonly greedy?: boolean;
  /** A record that meets this ends a stage whose `times` has no upper limit. */
  readonly until?: Until;
}

type Marked<Name extends string, Optional, Least> = true extends Optional
  ? `${Name}?`
  : 0 extends Least
    ? `${Name}?`
    : Name;

/** Without a condition, every record fits the stage. */
type AddStage<T, Stage extends string> = <
  Name extends string,
  Optional extends boolean = false,
  Least extends number = 1,
>(
  name: Name,
  condition?: Condition<T, Stage, NoInfer<Name>>,
  options?: StageOptions<Condition<T, Stage, NoInfer<Name>>, Optional, Least>,
) => Pattern<T, Stage | Marked<Name, Optional, Least>>;

type AddNegation<T, Stage extends string> = <Name extends string>(
  name: Name,
  condition?: Condition<T, Stage, never>,
) => Pattern<T, Stage | `${Name}?`>;

export interface Pattern<T, Stage extends string> {
  /** The very next record must fit. */
  readonly next: AddStage<T, Stage>;
  /** The first later record that fits. */
  readonly followedBy: AddStage<T, Stage>;
  /** Any later record that fits. Each gives a match of its own. */
  readonly followedByAny: AddStage<T, Stage>;
  /** The very next record must not fit. */
  readonly notNext: AddNegation<T, Stage>;
  /** No record may fit before the next stage or, as the last stage, before `within` has passed. */
  readonly notFollowedBy: AddNegation<T, Stage>;
  /** A match spans less than this, from its first record to its last. */
  within(duration: Duration): Pattern<T, Stage>;
  /** Never set. It lets the type checker refuse a pattern for another type of record. */
  readonly record?: T;
  /** @internal */
  readonly plan: PatternPlan;
}

export interface PatternOptions {
  /** Which other matches, begun or complete, a match discards. The default is `"none"`. */
  readonly skip?: SkipRule;
}

export interface MatchOptions<T, Stage extends string> {
  /** Gets the partial matches that `within` ends. */
  readonly timedOut?: SideOutput<PartialMatch<T, Stage>>;
  readonly late?: SideOutput<T>;
  /** The flow fails when one key has more partial matches than this. The default is 10,000. */
  readonly maxPartialMatches?: number;
}

export function pattern<T>({ skip = "none" }: PatternOptions = {}): { readonly begin: AddStage<T, never> } {
  checkSkipRule(skip);
  return { begin: patternOf<T, never>({ stages: [], skip, within: undefined }).next };
}

function patternOf<T, Stage extends string>(plan: PatternPlan): Pattern<T, Stage> {
  const adding =
    (contiguity: Contiguity) =>
    <Next extends string>(
      name: string,
      condition?: StagePlan["condition"],
      options: StageOptions<StagePlan["condition"], boolean, number> = {},
    ): Pattern<T, Next> =>
      patternOf(withStage(plan, { name, contiguity, condition, ...options }));
  return {
    plan,
    next: adding("next"),
    followedBy: adding("followedBy"),
    followedByAny: adding("followedByAny"),
    notNext: adding("notNext"),
    notFollowedBy: adding("notFollowedBy"),
    within(duration) {
      const within = positiveMillis(duration, "within");
      return patternOf({ ...plan, within: Math.min(within, plan.within ?? within) });
    },
  };
}

/** The rules that only a whole pattern can be held to. */
export function checkMatch<T, Stage extends string>(
  built: Pattern<T, Stage>,
  { timedOut, maxPartialMatches }: MatchOptions<T, Stage>,
): void {
  const { stages, skip, within } = built.plan;
  const last = stages.at(-1);
  if (last?.contiguity === "notFollowedBy" && within === undefined) {
    throw new FlowError(
      `The pattern ends with notFollowedBy("${last.name}"), so it needs within() to say how long to wait.`,
    );
  }
  if (timedOut !== undefined && within === undefined) {
    throw new FlowError(
      "match() has a timedOut output, but nothing times out in a pattern without within().",
    );
  }
  if (typeof skip === "object") {
    const target = "toFirst" in skip ? skip.toFirst : skip.toLast;
    const names = stages.filter(({ least }) => least > 0).map(({ name }) => name);
    if (!names.includes(target)) {
      throw new FlowError(
        `The pattern skips to "${target}", but the stages that take records are: ${names.join(", ")}.`,
      );
    }
  }
  if (maxPartialMatches !== undefined) requireCount(maxPartialMatches, "maxPartialMatches");
}
