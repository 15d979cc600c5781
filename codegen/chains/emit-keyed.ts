// Writes what a step with state does with one record: finding its key, and updating what is kept under it.

import type { Step } from "../../dsl/plan.ts";
import { at } from "../../dsl/topology.ts";
import { block } from "../module-builder.ts";
import { holdsStrings } from "../values/schema-search.ts";
import type { ChainCode, InFlight } from "./chain-code.ts";
import { operatorOf, rowOfWindow } from "./emit-parts.ts";

/** An operator is a call. Only a record for a window that is open, and lies in a row, is added here. */
export function operate(code: ChainCode, step: Step, input: number, flight: InFlight): string[] {
  const { time } = flight;
  const operator = `${operatorOf(code, step)}.operator`;
  const key = at(step.inputs, input).partitioning.kind === "key" ? keyIdOf(code, step, input, flight) : "0";
  const record = detached(code, step, flight);
  const row = rowOfWindow(code, step);
  if (row === undefined) {
    const call = `${operator}.${input === 0 ? "left" : "right?."}(${record}, ${time}, ${key});`;
    return [...warm(code, step, input, flight), call];
  }

  const { index } = step;
  const rows = code.constant(step, "Rows", () => `${operator}.openRows`);
  const add = code.constant(
    step,
    "Add",
    () => `task.adder<${code.type(row)}, ${code.type(flight.type)}>(${index})`,
  );
  const write = `${row.shape}.write(${rows}.cells, at, next);`;
  return [
    block("", [
      `const key = ${key};`,
      `const at = ${rows}?.find(key, ${time}) ?? -1;`,
      `if (${rows} === undefined || at < 0) ${operator}.left(${record}, ${time}, key);`,
      block("else", [
        `const next = ${add}(${row.shape}.read(${rows}.cells, at), ${record});`,
        ...(code.typesOf(step).addsExactly
          ? [write]
          : [`if (${row.shape}.fits(next)) ${write}`, `else ${rows}.replace(next);`]),
      ]),
    ]),
  ];
}

/** A keyed step is the first of its chain, so the loop's own variables are at hand. */
function warm(code: ChainCode, step: Step, input: number, flight: InFlight): string[] {
  const { operation } = step;
  const findsByTime = operation.kind === "window" && operation.windows.kind === "aligned";
  if (findsByTime || at(step.inputs, input).partitioning.kind !== "key") return [];
  const warmer = code.constant(step, `Warmer${input}`, () => {
    const tables = `${operatorOf(code, step)}.state.untimedTables`;
    return `new ${code.emission.module.runtime("TableWarmer")}(${tables}, ${keyIdFunction(code, step, input, flight)})`;
  });
  return [`${warmer}.before(records, i);`];
}

/** Declares `result`. */
export function reduce(code: ChainCode, step: Step, flight: InFlight, result: string): string[] {
  const type = code.outputOf(step);
  const keys = code.keys(code.keyOf(step));
  const reducer = code.constant(step, "", () => `task.reducer<${code.type(type)}>(${step.index})`);
  const kept = code.constant(step, "Kept", () => {
    const shape = code.emission.values.rowShape(type.schema, type.hint);
    return `task.keptValues(${step.index}, ${keys}, ${code.codec(type)}${shape ? `, ${shape}` : ""})`;
  });
  const keysAhead = code.constant(step, "Keys", () => {
    return `new ${code.emission.module.runtime("KeyLookahead")}(${kept}, ${keyIdFunction(code, step, 0, flight)})`;
  });
  const record = detached(code, step, flight);
  const isExact = ["sum", "min", "max"].includes(step.method) || code.typesOf(step).reducesExactly;
  const keep = isExact ? "keepExact" : "keep";
  return [
    // A reduce is the first step of its chain and never pauses, so the loop's own variables are at hand.
    `const ${result} = ${keysAhead}.find(records, i)`,
    // A sum takes nothing but a number from any record after the first.
    `  ? ${kept}.${keep}(${reducer}(${kept}.value(), ${step.method === "sum" ? flight.record : record}))`,
    `  : ${kept}.keep(${code.copy(type, record)});`,
  ];
}

function keyIdFunction(code: ChainCode, step: Step, input: number, flight: InFlight): string {
  return `(record: ${code.type(flight.type)}) => ${keyIdOf(code, step, input, { ...flight, record: "record" })}`;
}

export function keyIdOf(code: ChainCode, step: Step, input: number, { record, type }: InFlight): string {
  const key = code.keyOf(step);
  const callback = `(record: ${code.type(type)}) => ${code.type(key)}`;
  const role = step.inputs.length === 1 ? "KeyOf" : `KeyOf${input === 0 ? "Left" : "Right"}`;
  const keyOf = code.constant(step, role, () => `task.partitioner<${callback}>(${step.index}, ${input})`);
  return `${code.keys(key)}.id(${keyOf}(${record}))`;
}

/** A string in state must not keep alive the large one that it was cut from, and any of the record's may end up there. */
function detached(code: ChainCode, step: Step, { record, type }: InFlight): string {
  const { accumulator, cells, broadcastCells } = code.typesOf(step);
  const inCells = Object.values({ ...cells, ...broadcastCells }).flatMap(({ key, value }) => [
    value,
    key ?? value,
  ]);
  const stored = step.operation.kind === "process" ? inCells : accumulator && [accumulator];
  if (stored !== undefined && !stored.some(({ schema }) => holdsStrings(schema))) return record;
  return code.emission.values.detach(type.schema, record, type.hint);
}
