// Writes the way of a watermark through a chain. It follows the records, up to the next time step.

import type { Step } from "../../dsl/plan.ts";
import { readersOf } from "../layout/graph.ts";
import { type ChainCode, capitalized, nameOf } from "./chain-code.ts";
import { asyncMapOf, exchangeInto, isOperator, operatorOf, outputOf } from "./emit-parts.ts";
import { blame } from "./emit-records.ts";

/** A function that passes a watermark to everything after `step`. */
export function watermarkAfter(code: ChainCode, step: Step): string {
  return code.function(`watermarkAfter${capitalized(nameOf(step))}`, "(watermark: number): void", () =>
    passOn(code, step, "watermark"),
  );
}

/** The body of a chain's `advance`. Only the first step of a chain has timers, so only it can fall behind. */
export function advanceHead(code: ChainCode, head: Step): string[] {
  if (head.operation.kind === "source") return ["return true;"];
  if (!isOperator(code, head)) return [...into(code, head, "watermark"), "return true;"];
  const operator = operatorOf(code, head);
  return [
    blame(head),
    `if (!${operator}.advance(watermark)) return false;`,
    ...passOn(code, head, `${operator}.passedOn`),
    "return true;",
  ];
}

function passOn(code: ChainCode, step: Step, watermark: string): string[] {
  return readersOf(code.emission.plan, step.index).flatMap((reader) => {
    const exchange = exchangeInto(code, reader.step, reader.input);
    if (exchange === undefined) return into(code, reader.step, watermark);
    return exchange.timed ? [`${outputOf(code, reader)}.watermark = ${watermark};`] : [];
  });
}

function into(code: ChainCode, step: Step, watermark: string): string[] {
  if (step.operation.kind === "time") return [];
  if (step.operation.kind === "mapAsync") return [`${asyncMapOf(code, step)}.advance(${watermark});`];
  if (!isOperator(code, step)) return passOn(code, step, watermark);
  const operator = operatorOf(code, step);
  return [`${operator}.advance(${watermark});`, ...passOn(code, step, `${operator}.passedOn`)];
}
