// Writes the way of one record through a chain. Stateless steps and the rolling reduce become straight-line
// code; the other steps are a call, and go on in a function of their own.

import type { Step } from "../../dsl/plan.ts";
import { at } from "../../dsl/topology.ts";
import { type Reader, readersOf } from "../layout/graph.ts";
import { block } from "../module-builder.ts";
import { holdsStrings } from "../values/schema-search.ts";
import { type ChainCode, capitalized, type InFlight, nameOf } from "./chain-code.ts";
import {
  asyncMapOf,
  exchangeInto,
  isOperator,
  operatorOf,
  outputOf,
  sinkOf,
  timeStepOf,
} from "./emit-parts.ts";

/** Sends a record of `step` to all who read it. Each gets a copy but the last, which gets the record itself. */
export function sendOn(code: ChainCode, step: Step, flight: InFlight, side?: string): string[] {
  const readers = readersOf(code.emission.plan, step.index).filter(({ edge }) => edge.side?.name === side);
  const counted =
    side === undefined && step.operation.kind !== "source" ? [`${code.meter(step)}.sent++;`] : [];
  const deliveries = readers.flatMap((reader, turn) => {
    const copy = turn < readers.length - 1 ? code.copy(flight.type, flight.record) : flight.record;
    if (copy === flight.record) return deliver(code, reader, flight);
    const record = `for${capitalized(nameOf(reader.step))}${reader.input === 0 ? "" : `_${reader.input}`}`;
    return [`const ${record} = ${copy};`, ...deliver(code, reader, { ...flight, record })];
  });
  return [...counted, ...deliveries];
}

/** A function that sends on the records of `step`, for the parts that call back with them. */
export function afterStep(code: ChainCode, step: Step): string {
  const type = code.outputOf(step);
  return code.function(
    `after${capitalized(nameOf(step))}`,
    `(record: ${code.type(type)}, time: number): void`,
    () => [...sendOn(code, step, { record: "record", time: "time", type }), blame(step)],
  );
}

function deliver(code: ChainCode, reader: Reader, flight: InFlight): string[] {
  const { step, input } = reader;
  const exchange = exchangeInto(code, step, input);
  if (exchange === undefined) return [`${code.meter(step)}.received++;`, ...enter(code, step, input, flight)];

  const { record, time, type } = flight;
  const output = outputOf(code, reader);
  const send = (receiver: string): string => `${output}.send(${record}, ${time}, ${receiver});`;
  switch (exchange.routing) {
    case "key":
      return [
        blame(step),
        send(`${output}.width > 1 ? ${output}.ownerOf(${keyIdOf(code, step, input, flight)}) : 0`),
      ];
    case "custom": {
      const callback = `(record: ${code.type(type)}, count: number) => number`;
      const choose = code.constant(
        step,
        `Choose${input}`,
        () => `task.partitioner<${callback}>(${step.index}, ${input})`,
      );
      return [blame(step), send(`${output}.checked(${choose}(${record}, ${output}.width))`)];
    }
    case "rebalance":
    case "rescale":
      return [send(`${output}.nextInTurn()`)];
    case "shuffle":
      return [send(`${output}.atRandom()`)];
    case "broadcast":
      return [`${output}.broadcast(${record}, ${time});`];
    default:
      return [`${output}.send(${record}, ${time});`];
  }
}

/** What `step` does with a record on one of its inputs. */
export function enter(code: ChainCode, step: Step, input: number, flight: InFlight): string[] {
  const { index, operation } = step;
  const { record, time } = flight;
  const type = code.outputOf(step);
  const result = `from${capitalized(nameOf(step))}`;
  const callback = (returns: string): string =>
    code.constant(step, "", () => `task.callback<${code.type(flight.type)}, ${returns}>(${index})`);
  const onward = (changes: Partial<InFlight> = {}): string[] =>
    sendOn(code, step, { record: result, time, type, ...changes });
  const retyped = code.type(type) === code.type(flight.type) ? record : `${record} as ${code.type(type)}`;
  const passed = (changes: Partial<InFlight> = {}): string[] =>
    retyped === record
      ? onward({ record, ...changes })
      : [`const ${result} = ${retyped};`, ...onward(changes)];

  if (isOperator(code, step)) {
    const key = at(step.inputs, input).partitioning.kind === "key" ? keyIdOf(code, step, input, flight) : "0";
    const method = input === 0 ? "left" : "right?.";
    return [
      blame(step),
      `${operatorOf(code, step)}.operator.${method}(${detached(code, step, flight)}, ${time}, ${key});`,
    ];
  }
  switch (operation.kind) {
    case "map":
      return [blame(step), `const ${result} = ${callback(code.type(type))}(${record});`, ...onward()];
    case "filter":
      return [blame(step), block(`if (${callback("unknown")}(${record}))`, passed())];
    case "flatMap": {
      const loop = `for (const ${result} of ${callback(`Iterable<${code.type(type)}>`)}(${record}))`;
      return [blame(step), block(loop, [...onward(), blame(step)])];
    }
    case "union":
      return [`${afterStep(code, step)}(${retyped}, ${time});`];
    case "time":
      return stamp(code, step, flight, passed);
    case "mapAsync":
      return [blame(step), `${asyncMapOf(code, step)}.add(${record}, ${time});`];
    case "reduce":
      return [...reduce(code, step, flight, result), ...onward()];
    default:
      return [`${sinkOf(code, step)}.records.add(${record});`];
  }
}

function stamp(
  code: ChainCode,
  step: Step,
  flight: InFlight,
  passed: (changes: { time: string }) => string[],
): string[] {
  const clock = timeStepOf(code, step);
  const time = `time${step.index}`;
  const body = [...passed({ time }), `${clock}.observe(${time});`];
  if (step.method === "ingestionTime") return [`const ${time} = ${clock}.now();`, ...body];
  const timeOf = code.constant(step, "TimeOf", () => `task.timeOf<${code.type(flight.type)}>(${step.index})`);
  return [
    blame(step),
    `const ${time} = ${clock}.timestamps.check(${timeOf}(${flight.record}), ${flight.record});`,
    block(`if (!Number.isNaN(${time}))`, body),
  ];
}

function reduce(code: ChainCode, step: Step, flight: InFlight, result: string): string[] {
  const type = code.outputOf(step);
  const keys = code.keys(code.keyOf(step));
  const reducer = code.constant(step, "", () => `task.reducer<${code.type(type)}>(${step.index})`);
  const table = code.constant(
    step,
    "Kept",
    () => `task.keptValues(${step.index}, ${keys}, ${code.codec(type)})`,
  );
  const keysAhead = code.constant(step, "Keys", () => {
    const keyOf = `(record: ${code.type(flight.type)}) => ${keyIdOf(code, step, 0, { ...flight, record: "record" })}`;
    return `new ${code.emission.module.runtime("KeyLookahead")}(${table}, ${keyOf})`;
  });
  const record = detached(code, step, flight);
  return [
    blame(step),
    // A reduce is the first step of its chain and never pauses, so the loop's own variables are at hand.
    `const key = ${keysAhead}.keyAt(records, i);`,
    `let kept = ${table}.edit(key);`,
    `if (kept === undefined) kept = ${table}.put(key, ${code.copy(type, record)});`,
    // A sum takes nothing but a number from any record after the first.
    `else kept.value = ${reducer}(kept.value, ${step.method === "sum" ? flight.record : record});`,
    `const ${result} = ${code.copy(type, "kept.value")};`,
  ];
}

function keyIdOf(code: ChainCode, step: Step, input: number, { record, type }: InFlight): string {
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

export function blame({ index }: Step): string {
  return `task.at = ${index};`;
}
