// What can be wrong with a flow's shape, whatever its types are.

import type { Operation, Plan, Step } from "../../dsl/plan.ts";
import { at, type Topology } from "../../dsl/topology.ts";
import { eventTimes, labelOf, readersOf, timeOf } from "../layout/graph.ts";
import { cannotSplit } from "../layout/lay-out.ts";
import { type Finding, findingAt } from "./finding.ts";

export interface CheckedSettings {
  readonly keyGroups: number;
  readonly mode: "streaming" | "batch";
}

export function checkPlan(plan: Plan, topology: Topology, settings: CheckedSettings): Finding[] {
  if (plan.steps.length === 0) {
    return [{ severity: "error", message: "The flow has no steps. Begin with env.from(...).", site: [] }];
  }
  const hasEventTime = eventTimes(plan);
  return plan.steps.flatMap((step) => [
    ...[
      ...checkName(plan, step),
      ...checkParallelism(topology, step, settings),
      ...checkSides(plan, step),
      ...checkTime(step, hasEventTime),
    ].map((problem) => findingAt(step, "error", problem)),
    ...[...checkUsefulness(plan, topology, step)].map((problem) => findingAt(step, "warning", problem)),
  ]);
}

function* checkName(plan: Plan, { index, name }: Step): Generator<string> {
  if (name !== undefined && plan.steps.some((other) => other.name === name && other.index < index)) {
    yield "has the name of an earlier step. State is stored by name, so each needs its own.";
  }
}

function* checkParallelism(
  topology: Topology,
  step: Step,
  { keyGroups, mode }: CheckedSettings,
): Generator<string> {
  const { operation, inputs } = step;
  const { parallelism } = at(topology.steps, step.index);
  if (parallelism > 1 && cannotSplit(step)) {
    yield operation.kind === "source"
      ? `cannot be split, so it cannot have parallelism ${parallelism}. Put rebalance() after it to spread its records.`
      : `sees the whole stream, so it cannot have parallelism ${parallelism}. Use keyBy() and window().`;
  }
  for (const { from, partitioning } of inputs) {
    const senders = at(topology.steps, from).parallelism;
    if (partitioning.kind === "forward" && senders !== parallelism) {
      yield `has parallelism ${parallelism}, but forward() needs that of the step before it, which is ${senders}.`;
    }
  }
  if (parallelism > keyGroups && inputs.some(({ partitioning }) => partitioning.kind === "key")) {
    yield `has parallelism ${parallelism}, but there are only ${keyGroups} key groups. Raise --key-groups.`;
  }
  if (mode === "batch" && operation.kind === "source" && operation.source.bounded === false) {
    yield "never ends, so batch mode would never give a result.";
  }
}

function* checkSides(plan: Plan, { index, operation }: Step): Generator<string> {
  if (operation.kind === "process") return;
  const offered = tagNamesIn(operation);
  for (const name of new Set(readersOf(plan, index).map(({ edge }) => edge.side?.name))) {
    if (name === undefined || offered.includes(name)) continue;
    yield `has no side output "${name}". Call side() on the very step that was given the tag.`;
  }
}

function tagNamesIn(operation: Operation): unknown[] {
  const given: unknown[] = [];
  if ("onBadRecord" in operation) given.push(operation.onBadRecord);
  if ("late" in operation) given.push(...operation.late);
  if (operation.kind === "match") given.push(...Object.values(operation.options));
  return given.map((tag) =>
    typeof tag === "object" && tag !== null && "name" in tag ? tag.name : undefined,
  );
}

function* checkTime({ operation, inputs }: Step, hasEventTime: readonly boolean[]): Generator<string> {
  const needsIt =
    ["intervalJoin", "tableJoin", "match"].includes(operation.kind) ||
    (operation.kind === "window" && timeOf(operation.windows) === "event");
  const checked = operation.kind === "tableJoin" ? inputs.slice(0, 1) : inputs;
  if (!needsIt || checked.every(({ from }) => hasEventTime[from])) return;
  const other = operation.kind === "window" ? ', or give the window { time: "processing" }' : "";
  yield `works in event time, but not all of its input has one. Add eventTime(...) upstream${other}.`;
}

function* checkUsefulness(plan: Plan, topology: Topology, step: Step): Generator<string> {
  const { index, operation, inputs } = step;
  if (operation.kind !== "sink" && operation.kind !== "process" && readersOf(plan, index).length === 0) {
    yield "sends its output nowhere. Add to(...) or print().";
  }
  if (operation.kind !== "time" || operation.timeOf === undefined) return;
  let origin = at(plan.steps, at(inputs, 0).from);
  while (origin.inputs.length === 1 && ["map", "filter", "flatMap"].includes(origin.operation.kind)) {
    origin = at(plan.steps, at(origin.inputs, 0).from);
  }
  const isParted = at(topology.steps, origin.index).chain !== at(topology.steps, index).chain;
  if (origin.operation.kind === "source" && !cannotSplit(origin) && isParted) {
    yield `is not chained to "${labelOf(origin)}", so it cannot keep a watermark for each split. Move it next to the source.`;
  }
}
