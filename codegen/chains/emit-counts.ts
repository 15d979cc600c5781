// Writes the counting of records. A count that follows from another is declared once, and costs the loop nothing.

import type { Step } from "../../dsl/plan.ts";
import type { ChainCode } from "./chain-code.ts";
import { exchangeInto, isOperator } from "./emit-parts.ts";

export function countReceived(code: ChainCode, step: Step): string[] {
  const [edge] = step.inputs;
  const isHead = exchangeInto(code, step, 0) !== undefined;
  if (isHead || edge === undefined || edge.side !== undefined) return [`${code.meter(step)}.received++;`];
  code.setUp(step, `task.meter(${step.index}).follows(task.meter(${edge.from}));`);
  return [];
}

/** The runtime counts what a source sends. */
export function countSent(code: ChainCode, step: Step): string[] {
  const { kind } = step.operation;
  if (kind === "source") return [];
  const sendsAll = kind === "map" || (kind === "reduce" && !isOperator(code, step));
  if (!sendsAll) return [`${code.meter(step)}.sent++;`];
  code.setUp(step, `task.meter(${step.index}).sendsAll();`);
  return [];
}
