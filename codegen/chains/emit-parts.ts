// Declares the runtime parts of a chain, each wired to the generated functions that take its output.

import type { Format } from "../../dsl/contracts/format.ts";
import type { Operation, Step } from "../../dsl/plan.ts";
import { at, type Exchange } from "../../dsl/topology.ts";
import { findingAt } from "../checks/finding.ts";
import { emitFormat } from "../formats/emit-format.ts";
import { type Reader, readersOf } from "../layout/graph.ts";
import { block } from "../module-builder.ts";
import type { CellTypes } from "../plan-types.ts";
import {
  type ChainCode,
  capitalized,
  nameOf,
  noTime,
  pascalCase,
  type Typed,
  typeNameOf,
  withOptions,
} from "./chain-code.ts";
import { afterStep, blame, sendOn } from "./emit-records.ts";
import { watermarkAfter } from "./emit-watermarks.ts";

const operatorFactories: Partial<Record<Operation["kind"], string>> = {
  reduce: "finalReduceOperator",
  process: "processOperator",
  window: "windowOperator",
  intervalJoin: "intervalJoinOperator",
  tableJoin: "tableJoinOperator",
  match: "matchOperator",
};

export function isOperator({ emission }: ChainCode, { operation: { kind } }: Step): boolean {
  return kind === "reduce" ? emission.mode === "batch" : kind in operatorFactories;
}

/** Missing when the input comes from within the step's own chain. */
export function exchangeInto({ emission }: ChainCode, step: Step, input: number): Exchange | undefined {
  return emission.topology.exchanges.find(
    (exchange) => exchange.to === step.index && exchange.input === input,
  );
}

export function outputOf(code: ChainCode, { step, edge, input }: Reader): string {
  const exchange = exchangeInto(code, step, input) as Exchange;
  const index = code.emission.topology.exchanges.indexOf(exchange);
  const type = code.onEdge(edge);
  return code.constant(step, step.inputs.length === 1 ? "Input" : `Input${input}`, () =>
    exchange.routing === "forward"
      ? `task.output<${code.type(type)}>(${index})`
      : `task.output(${index}, ${code.codec(type)})`,
  );
}

export function operatorOf(code: ChainCode, step: Step): string {
  return code.constant(step, "", () => {
    const { key, accumulator, cells, broadcastCells } = code.typesOf(step);
    const [left, right] = step.inputs.map((edge) => code.codec(code.onEdge(edge)));
    const isBroadcast = step.inputs[1]?.partitioning.kind === "broadcast";
    const sides = sideNamesOf(code, step).map(
      (name) => `[${JSON.stringify(name)}, ${sideOf(code, step, name)}]`,
    );
    const shape = rowOfWindow(code, step)?.shape;
    const codecs = withOptions(
      "",
      [
        `left: ${left}`,
        right && `right: ${right}`,
        `output: ${code.codec(code.outputOf(step))}`,
        accumulator &&
          `accumulator: ${code.codec({ ...accumulator, hint: `${typeNameOf(step)}Accumulator` })}`,
        shape && `shape: ${shape}`,
        cells && cellCodecs(code, "cells", cells),
        isBroadcast ? cellCodecs(code, "broadcastCells", broadcastCells ?? {}) : undefined,
      ],
      "",
    );
    const factory = code.emission.module.runtime(operatorFactories[step.operation.kind] as string);
    return withOptions(`task.operator(${step.index}, ${factory}, `, [
      `codecs: ${codecs}`,
      key && at(step.inputs, 0).partitioning.kind === "key"
        ? `keys: ${code.keys(code.keyOf(step))}`
        : undefined,
      `emit: ${afterStep(code, step)}`,
      sides.length > 0 ? `sides: [${sides.join(", ")}]` : undefined,
    ]);
  });
}

/** The running value of a window, if its type is flat. */
export function rowOfWindow(code: ChainCode, step: Step): (Typed & { shape: string }) | undefined {
  const { operation } = step;
  if (operation.kind !== "window") return undefined;
  const { accumulator, output } = code.typesOf(step);
  const schema = (operation.apply.kind === "reduce" ? output : accumulator)?.schema;
  const hint = `${typeNameOf(step)}Accumulator`;
  const shape = schema && code.emission.values.rowShape(schema, hint);
  return schema && shape ? { schema, hint, shape } : undefined;
}

export function timeStepOf(code: ChainCode, step: Step): string {
  return code.constant(step, "", () =>
    withOptions(`task.time(${step.index}, `, [
      `passOn: ${watermarkAfter(code, step)}`,
      badRecordsOf(code, step),
    ]),
  );
}

export function asyncMapOf(code: ChainCode, step: Step): string {
  return code.constant(step, "", () =>
    withOptions(`task.asyncMap(${step.index}, `, [
      `codec: ${code.codec(code.onEdge(at(step.inputs, 0)))}`,
      `emit: ${afterStep(code, step)}`,
      `passOn: ${watermarkAfter(code, step)}`,
    ]),
  );
}

export function sinkOf(code: ChainCode, step: Step): string {
  return code.constant(step, "", () => {
    const format =
      step.operation.kind === "sink" ? formatOf(code, step, step.operation.sink.format) : undefined;
    return `task.sink<${code.type(code.onEdge(at(step.inputs, 0)))}>(${step.index}${format ? `, ${format}` : ""})`;
  });
}

/** The statement that hands a source's loop to the runtime. */
export function sourceOf(code: ChainCode, step: Step): string {
  if (step.operation.kind !== "source") throw new TypeError(`Step ${step.index} is no source.`);
  const { format, keepsRecords } = step.operation.source;
  const type = code.outputOf(step);
  const element = code.type(type);
  const read = code.function(
    `read${capitalized(nameOf(step))}`,
    `(records: ${code.emission.module.runtimeType("Records")}<${element}>, from: number, to: number): void`,
    () => {
      const record = `records.at(i) as ${element}`;
      return [
        block("for (let i = from; i < to; i++)", [
          blame(step),
          `const record = ${keepsRecords ? code.copy(type, `(${record})`) : record};`,
          ...sendOn(code, step, { record: "record", time: noTime, type }),
        ]),
      ];
    },
  );
  const compiled = formatOf(code, step, format);
  return withOptions(
    "task.source(",
    [`read: ${read}`, compiled && `format: ${compiled}`, badRecordsOf(code, step)],
    ");",
  );
}

function formatOf(code: ChainCode, step: Step, format: Format<unknown> | undefined): string | undefined {
  const row = code.typesOf(step).format;
  if (format === undefined || row === undefined) return undefined;
  const direction = step.operation.kind === "source" ? "read" : "write";
  const emitted = emitFormat(code.emission.module, format, direction, row.schema, `${typeNameOf(step)}Row`);
  if ("expression" in emitted) return emitted.expression;
  for (const refusal of emitted.refused) {
    code.emission.findings.push(
      findingAt(step, "error", `cannot ${direction} its rows: ${refusal}`, format.site),
    );
  }
  return undefined;
}

function cellCodecs(code: ChainCode, property: string, cells: Readonly<Record<string, CellTypes>>): string {
  const entries = Object.entries(cells).map(([name, { key, value }]) => {
    const hint = pascalCase(name);
    const keys = key === undefined ? "" : `key: ${code.keys({ ...key, hint: `${hint}Key` })}, `;
    return `${JSON.stringify(name)}: { ${keys}value: ${code.codec({ ...value, hint: `${hint}Value` })} }`;
  });
  return entries.length === 0 ? `${property}: {}` : withOptions(`${property}: `, entries, "");
}

function sideNamesOf(code: ChainCode, step: Step): string[] {
  return [...new Set(readersOf(code.emission.plan, step.index).flatMap(({ edge }) => edge.side?.name ?? []))];
}

function badRecordsOf(code: ChainCode, step: Step): string | undefined {
  const [name] = sideNamesOf(code, step);
  return name && `onBad: (record) => ${sideOf(code, step, name)}(record, ${noTime})`;
}

/** The step may still hold the value, so its readers get a copy. */
function sideOf(code: ChainCode, step: Step, side: string): string {
  const reader = readersOf(code.emission.plan, step.index).find(
    ({ edge }) => edge.side?.name === side,
  ) as Reader;
  const type = code.onEdge(reader.edge);
  const name = `side${sideNamesOf(code, step).indexOf(side)}Of${capitalized(nameOf(step))}`;
  return code.function(name, `(value: ${code.type(type)}, time: number): void`, () => [
    `const record = ${code.copy(type, "value")};`,
    ...sendOn(code, step, { record: "record", time: "time", type }, side),
    blame(step),
  ]);
}
