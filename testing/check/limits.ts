// What the check cannot vouch for in a flow, said plainly.

import type { Step } from "../../dsl/plan.ts";
import { at } from "../../dsl/topology.ts";
import type { FlowUnderTest } from "../harness/flow-under-test.ts";

export interface Limits {
  /** The names of the sinks whose output can be compared. */
  readonly sinks: readonly string[];
  readonly warnings: readonly string[];
  /** The sinks that the check treats as transactional, though they are not. */
  readonly plainSinks: readonly string[];
}

export function limitsOf(flow: FlowUnderTest): Limits {
  const { steps } = flow.compiled.plan;
  const name = ({ index }: Pick<Step, "index">): string => `"${at(flow.names, index)}"`;
  const dealtTo = stepsBehindDealing(flow);
  const warnings = flow.sinks.flatMap((sink) => {
    const step = dealtTo[sink.index];
    if (step === undefined) return [];
    return `${name(sink)} is not compared: records are dealt to the subtasks of ${name(step)}, which has no key, so a restart may rightly deal them otherwise. Check it at parallelism 1.`;
  });
  for (const step of steps) {
    const { operation } = step;
    if (operation.kind !== "time" || (operation.idleAfter ?? operation.followClockAfter) === undefined)
      continue;
    warnings.push(
      `idleAfter and followClockAfter of ${name(step)} are off in the check. With them, a restart can change which records are late.`,
    );
  }
  const isPlain = ({ operation }: Step): boolean =>
    operation.kind === "sink" && !operation.sink.transactional;
  return {
    sinks: flow.sinks.filter(({ index }) => dealtTo[index] === undefined).map((sink) => sink.name),
    warnings,
    plainSinks: steps.filter(isPlain).map(({ index }) => at(flow.names, index)),
  };
}

/** By step: a `process` at or before it that can tell which subtask a record was dealt to. */
function stepsBehindDealing({ compiled: { plan, topology } }: FlowUnderTest): (Step | undefined)[] {
  const isDealt: boolean[] = [];
  const behind: (Step | undefined)[] = [];
  for (const step of plan.steps) {
    const { index, operation, inputs } = step;
    const dealsInput = (from: number, input: number): boolean => {
      const { routing = "forward" } =
        topology.exchanges.find((it) => it.to === index && it.input === input) ?? {};
      return routing === "forward"
        ? at(isDealt, from)
        : ["rebalance", "rescale", "shuffle"].includes(routing);
    };
    isDealt.push(
      at(topology.steps, index).parallelism > 1 && inputs.some(({ from }, input) => dealsInput(from, input)),
    );
    const canTell =
      operation.kind === "process" &&
      (operation.handlers.state !== undefined ||
        /\bsubtask\b/.test(Object.values(operation.handlers).join()));
    behind.push(canTell && at(isDealt, index) ? step : inputs.map(({ from }) => behind[from]).find(Boolean));
  }
  return behind;
}
