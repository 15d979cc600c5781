// The record type that each kind of step sends on.

import type { ts } from "ts-morph";
import type { Step } from "../../../dsl/plan.ts";
import { isAnyOrUnknown, isOpen, unionOf } from "../type-algebra.ts";
import type { DslTypes } from "./dsl-types.ts";
import type { Found, StepCall } from "./step-call.ts";
import { holdingBoth, narrowed } from "./wider-types.ts";

interface Known {
  readonly checker: ts.TypeChecker;
  readonly dsl: DslTypes;
  readonly call: StepCall | undefined;
  /** What arrives on each input. */
  readonly records: readonly Found[];
  readonly accumulator: Found;
}

export function outputOf({ operation, method }: Step, known: Known): Found {
  const { checker, call, records } = known;
  switch (operation.kind) {
    case "sink":
      return checker.getNeverType();
    case "time":
      return records[0] ?? call?.returned(0);
    case "filter":
      return filtered(known);
    case "union":
      return records.every((record) => record !== undefined) ? unionOf(checker, records) : call?.returned(0);
    case "reduce":
      return reduced(method, known);
    case "window":
      if (operation.apply.kind === "reduce") return reduced(method.replace("window.", ""), known);
      // Left to itself, the compiler takes the type of a missing `result` from where the stream is used.
      if (operation.apply.kind === "aggregate" && !operation.apply.result) return known.accumulator;
  }
  return call?.orRecords(call.returned(0));
}

function filtered({ checker, call, records: [arrives] }: Known): Found {
  const declared = call?.declared[0];
  const wanted = call?.typeArgument(0);
  if (arrives === undefined) return call?.returned(0);
  return wanted && declared && !isOpen(wanted) ? narrowed(checker, { declared, wanted, arrives }) : arrives;
}

function reduced(method: string, { checker, dsl, call, records: [arrives] }: Known): Found {
  if (arrives === undefined) return call?.returned(0);
  if (isAnyOrUnknown(arrives) || isOpen(arrives)) return arrives;
  if (method === "sum") return dsl.summed(arrives, call?.typeArgument(0));
  // The user's own function may make new records, and those need only be of the declared type.
  const declared = method === "reduce" ? call?.declared[0] : undefined;
  return declared && !isOpen(declared) ? holdingBoth(checker, declared, arrives) : arrives;
}
