// A pattern as plain data, and the rules for what may follow what.

import { FlowError, requireCount } from "./errors.ts";

export type Contiguity = "next" | "followedBy" | "followedByAny" | "notNext" | "notFollowedBy";

/**
 * After a match, discard those that begin: with the same record (`"toNext"`), at or before its last record
 * (`"pastLast"`), or before the first or last record of one of its stages.
 */
export type SkipRule =
  "none" | "toNext" | "pastLast" | { readonly toFirst: string } | { readonly toLast: string };

type ErasedCondition = (record: never, earlier: never) => unknown;

export interface StagePlan {
  readonly name: string;
  /** How the stage's first record follows the stage before. */
  readonly contiguity: Contiguity;
  /** How each further record follows the one before. */
  readonly repeats: Contiguity;
  readonly condition: ErasedCondition | undefined;
  readonly until: ErasedCondition | undefined;
  /** How many records it takes if it is not left out. Both are 0 for a negation, and only then. */
  readonly least: number;
  readonly most: number;
  readonly optional: boolean;
  readonly greedy: boolean;
}

export interface PatternPlan {
  readonly stages: readonly StagePlan[];
  readonly skip: SkipRule;
  readonly within: number | undefined;
}

interface StageRequest {
  readonly name: string;
  readonly contiguity: Contiguity;
  readonly condition: ErasedCondition | undefined;
  readonly times?: number | readonly [number, number];
  readonly optional?: boolean;
  readonly consecutive?: boolean;
  readonly combinations?: boolean;
  readonly greedy?: boolean;
  readonly until?: ErasedCondition;
}

/** Each counted repeat is a node of the automaton. */
const highestCount = 100_000;

export function withStage(plan: PatternPlan, request: StageRequest): PatternPlan {
  const isNegation = request.contiguity === "notNext" || request.contiguity === "notFollowedBy";
  const stage = isNegation ? negation(request) : takingStage(request);
  const fault = faultOfName(stage.name, plan) ?? faultOfOrder(plan.stages.at(-1), stage);
  if (fault !== undefined) refuse(stage.name, fault);
  return { ...plan, stages: [...plan.stages, stage] };
}

export function checkSkipRule(skip: SkipRule): void {
  const known =
    typeof skip === "object"
      ? "toFirst" in skip !== "toLast" in skip
      : ["none", "toNext", "pastLast"].includes(skip);
  if (known) return;
  throw new FlowError(
    'skip must be "none", "toNext", "pastLast", { toFirst: stage } or { toLast: stage }, ' +
      `but is ${JSON.stringify(skip)}.`,
  );
}

function negation({ name, contiguity, condition, ...options }: StageRequest): StagePlan {
  const [option] = Object.entries(options).find(([, value]) => value !== undefined) ?? [];
  if (option !== undefined) refuse(name, `takes no records, so it cannot have the option ${option}`);
  const rest = { until: undefined, least: 0, most: 0, optional: false, greedy: false };
  return { name, contiguity, repeats: "next", condition, ...rest };
}

function takingStage(request: StageRequest): StagePlan {
  const {
    name,
    contiguity,
    condition,
    until,
    times = 1,
    consecutive,
    combinations,
    greedy = false,
  } = request;
  const [least, most] = typeof times === "number" ? [times, times] : times;
  const what = `The times of the stage "${name}"`;
  requireCount(least, what, typeof times === "number" ? 1 : 0);
  const unlimited = most === Number.POSITIVE_INFINITY;
  if (!unlimited) requireCount(most, `The upper end of the times of the stage "${name}"`, Math.max(least, 1));
  if ((unlimited ? least : most) > highestCount) refuse(name, `cannot count further than ${highestCount}`);

  const needsTimes = (["consecutive", "combinations", "greedy"] as const).find((option) => request[option]);
  if (needsTimes !== undefined && request.times === undefined) {
    refuse(name, `takes one record, so ${needsTimes} means nothing: give it times as well`);
  }
  if (combinations && (consecutive || greedy)) {
    refuse(name, `cannot have both combinations and ${consecutive ? "consecutive" : "greedy"}`);
  }
  if (until !== undefined && !unlimited) refuse(name, "has until, which needs times such as [1, Infinity]");

  const repeats = consecutive ? "next" : combinations ? "followedByAny" : "followedBy";
  const optional = least === 0 || request.optional === true;
  return { name, contiguity, repeats, condition, until, least: Math.max(least, 1), most, optional, greedy };
}

function faultOfName(name: string, { stages }: PatternPlan): string | undefined {
  if (name === "" || name.endsWith("?")) return "needs a name that is not empty and does not end in ?";
  if (stages.some((stage) => stage.name === name)) return "is in the pattern twice: give each its own name";
  return undefined;
}

function faultOfOrder(before: StagePlan | undefined, stage: StagePlan): string | undefined {
  if (before === undefined) return undefined;
  if (stage.most === 0 && before.optional) {
    return (
      `is a negation, which cannot come right after the optional stage "${before.name}": ` +
      "use two patterns, one with that stage and one without"
    );
  }
  if (stage.optional && before.greedy) {
    return `is optional, so it cannot come right after the greedy stage "${before.name}"`;
  }
  if (stage.contiguity === "notNext" && before.contiguity === "notFollowedBy") {
    return `is a notNext, which must come before notFollowedBy("${before.name}") and not after it`;
  }
  return undefined;
}

function refuse(name: string, fault: string): never {
  throw new FlowError(`The stage "${name}" ${fault}.`);
}
