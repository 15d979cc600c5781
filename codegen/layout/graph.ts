// Questions about a plan's shape.

import type { Edge, Plan, Step } from "../../dsl/plan.ts";
import { at } from "../../dsl/topology.ts";
import type { WindowKind } from "../../dsl/windows.ts";

export interface Reader {
  readonly step: Step;
  readonly edge: Edge;
  readonly input: number;
}

/** The edges that leave a step, side outputs included, in the order in which they were added. */
export function readersOf(plan: Plan, index: number): Reader[] {
  return plan.steps.flatMap((step) =>
    step.inputs.flatMap((edge, input) => (edge.from === index ? { step, edge, input } : [])),
  );
}

export function isWindowAll({ operation, inputs }: Step): boolean {
  return operation.kind === "window" && at(inputs, 0).partitioning.kind === "global";
}

/** Whether the flow leaves it to us which subtask gets the edge's records. */
export function isUnrouted({ partitioning }: Edge): boolean {
  return partitioning.kind === "default" || partitioning.kind === "forward";
}

/** By step: whether its output has an event time. */
export function eventTimes(plan: Plan): boolean[] {
  const has: boolean[] = [];
  for (const { operation, inputs } of plan.steps) {
    const given = inputs.map(({ from }) => at(has, from));
    if (operation.kind === "time") has.push(true);
    else if (operation.kind === "window" && timeOf(operation.windows) !== "event") has.push(false);
    else if (operation.kind === "tableJoin") has.push(at(given, 0));
    else if (operation.kind === "process") has.push(given.includes(true));
    else has.push(given.length > 0 && !given.includes(false));
  }
  return has;
}

export function timeOf(windows: WindowKind): "event" | "processing" | undefined {
  return "time" in windows ? windows.time : undefined;
}

/** For people: the step's name, or else what it does. */
export function labelOf({ name, method, operation }: Step): string {
  if (name !== undefined) return name;
  if (operation.kind === "source") return operation.source.label ?? "source";
  if (operation.kind === "sink" && method === "to") return operation.sink.label ?? "sink";
  return method;
}
