// Writes the way of one record through a chain. Stateless steps and the rolling reduce become straight-line
// code; the other steps are a call, and go on in a function of their own.

import type { Step } from "../../dsl/plan.ts";
import { type Reader, readersOf } from "../layout/graph.ts";
import { block } from "../module-builder.ts";
import { type ChainCode, capitalized, type InFlight, nameOf } from "./chain-code.ts";
import { countReceived, countSent } from "./emit-counts.ts";
import { keyIdOf, operate, reduce } from "./emit-keyed.ts";
import { asyncMapOf, exchangeInto, isOperator, outputOf, sinkOf, timeStepOf } from "./emit-parts.ts";

/** Sends a record of `step` to all who read it. The last may have the record itself, and the others borrow it. */
export function sendOn(code: ChainCode, step: Step, flight: InFlight, side?: string): string[] {
  const readers = readersOf(code.emission.plan, step.index).filter(({ edge }) => edge.side?.name === side);
  const counted = side === undefined ? countSent(code, step) : [];
  const deliveries = readers.flatMap((reader, turn) => {
    const isBorrowed = flight.isBorrowed === true || turn < readers.length - 1;
    if (isBorrowed && canBorrow(code, reader)) return deliver(code, reader, { ...flight, isBorrowed });
    const copy = isBorrowed ? code.copy(flight.type, flight.record) : flight.record;
    const owned = { ...flight, isBorrowed: false };
    if (copy === flight.record) return deliver(code, reader, owned);
    const record = `for${capitalized(nameOf(reader.step))}${reader.input === 0 ? "" : `_${reader.input}`}`;
    return [`const ${record} = ${copy};`, ...deliver(code, reader, { ...owned, record })];
  });
  return [...counted, ...deliveries];
}

function canBorrow(code: ChainCode, { step, input }: Reader): boolean {
  return code.typesOf(step).onlyReads === true && exchangeInto(code, step, input) === undefined;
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
  if (exchange === undefined) return [...countReceived(code, step), ...enter(code, step, input, flight)];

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
  const { isBorrowed } = flight;
  const passed = (changes: Partial<InFlight> = {}): string[] =>
    retyped === record
      ? onward({ record, isBorrowed, ...changes })
      : [`const ${result} = ${retyped};`, ...onward({ isBorrowed, ...changes })];

  if (isOperator(code, step)) return [blame(step), ...operate(code, step, input, flight)];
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
      return [blame(step), ...reduce(code, step, flight, result), ...onward()];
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

export function blame({ index }: Step): string {
  return `task.at = ${index};`;
}
