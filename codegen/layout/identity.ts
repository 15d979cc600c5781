// The ids under which state is stored. An unnamed step's id depends on what it does and on the nearest
// stateful steps before it, so stateless steps can come and go. The rule is part of the stored format.

import { createHash } from "node:crypto";
import type { Plan, Step } from "../../dsl/plan.ts";
import { at } from "../../dsl/topology.ts";

export function stepIds(plan: Plan): string[] {
  const ids: string[] = [];
  /** By step: the ids of the nearest stateful steps, which is its own if it is one. */
  const anchors: string[][] = [];
  const taken = new Set(plan.steps.map(({ name }) => name));
  for (const step of plan.steps) {
    const before = [
      ...new Set(step.inputs.flatMap(({ from, side }) => anchorsVia(at(anchors, from), side?.name))),
    ];
    const stem = `${stemOf(step)}-${digest([isStateful(step), before.toSorted()])}`;
    let id = step.name ?? stem;
    for (let count = 2; step.name === undefined && taken.has(id); count++) id = `${stem}-${count}`;
    taken.add(id);
    ids.push(id);
    anchors.push(isStateful(step) ? [id] : before);
  }
  return ids;
}

/** Whether losing what the step stores would change results. A time step can start afresh. */
export function isStateful({ operation, inputs }: Step): boolean {
  switch (operation.kind) {
    case "map":
    case "filter":
    case "flatMap":
    case "union":
    case "time":
      return false;
    case "sink":
      return operation.sink.transactional;
    case "process": {
      const { state, broadcast, onTimer } = operation.handlers;
      const hasTimers = onTimer !== undefined && at(inputs, 0).partitioning.kind === "key";
      return hasTimers || Object.keys({ ...state, ...broadcast }).length > 0;
    }
    default:
      return true;
  }
}

function anchorsVia(ids: readonly string[], side: string | undefined): readonly string[] {
  return side === undefined ? ids : ids.map((id) => `${id}/${side}`);
}

function stemOf({ method, operation }: Step): string {
  if (operation.kind === "source") return wordsOf(operation.source.label ?? "source");
  return wordsOf(operation.kind === "sink" && method === "to" ? (operation.sink.label ?? "sink") : method);
}

function wordsOf(text: string): string {
  return text.replace(/\W+/g, "-");
}

function digest(value: unknown): string {
  return createHash("sha256").update(JSON.stringify(value)).digest("hex").slice(0, 6);
}
