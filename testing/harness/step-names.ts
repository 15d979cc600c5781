// What a test calls each step: its name, or else the label that it prints with, or else what it does.
// Where that is taken, a number follows: `print`, `print-2`.

import { labelOf } from "../../codegen/layout/graph.ts";
import type { SinkContext } from "../../dsl/contracts/sink.ts";
import type { Plan, Step } from "../../dsl/plan.ts";

export async function stepNames({ steps }: Plan): Promise<string[]> {
  const taken = new Set(steps.map(({ name }) => name));
  const names: string[] = [];
  for (const step of steps) {
    const stem = (await printedLabel(step)) || labelOf(step);
    let name = step.name ?? stem;
    for (let count = 2; step.name === undefined && taken.has(name); count++) name = `${stem}-${count}`;
    taken.add(name);
    names.push(name);
  }
  return names;
}

/** The plan does not hold it, so the sink is asked how it would print an empty line. */
async function printedLabel({ method, operation }: Step): Promise<string | undefined> {
  if (operation.kind !== "sink" || method === "to") return undefined;
  let line = "";
  const print = async (text: string): Promise<void> => {
    line = text;
  };
  const context = { print } as Partial<SinkContext> as SinkContext;
  await (await operation.sink.open(context)).write([""], context);
  return line.replace(/(> )?\n$/, "");
}
