// Runs the flows in fixtures/operators on recorded or generated rows, under generated settings.

import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import fc from "fast-check";
import { simulate } from "../../dist/testing/simulate.js";
import type { Row } from "./row.ts";

function fixture(path: string): string {
  return fileURLToPath(new URL(`../fixtures/${path}`, import.meta.url));
}

export function flowFile(name: string): string {
  return fixture(`operators/${name}.flow.ts`);
}

export function recording(name: string) {
  return JSON.parse(readFileSync(fixture(`flink/${name}.json`), "utf8"));
}

export function recordedRows(name: string): Row[] {
  const [, ...lines] = readFileSync(fixture(`flink/${name}.csv`), "utf8")
    .trim()
    .split("\n");
  return lines
    .map((line) => line.split(","))
    .map(([id, key, time, value]) => ({ id: Number(id), key, time: Number(time), value: Number(value) }));
}

/** Time moves on in small steps, and each row trails it by at most `disorder`. Some times are negative. */
export function rows(disorder: number, maxLength = 40): fc.Arbitrary<Row[]> {
  const step = fc.record({
    key: fc.constantFrom("a", "a", "b", "c"),
    gap: fc.nat(4),
    delay: fc.nat(disorder),
    value: fc.nat(19),
  });
  return fc.array(step, { maxLength, size: "max" }).map((steps) => {
    let now = -20;
    return steps.map(({ key, gap, delay, value }, id) => {
      now += gap;
      return { id, key, time: now - delay, value };
    });
  });
}

const engine = {
  batchSize: fc.constantFrom(1, 2, 7, 1024),
  parallelism: fc.integer({ min: 1, max: 3 }),
  state: fc.constantFrom("heap", "heap", "heap", "disk"),
};

/** `stopAt` says how far through the input the job is stopped, to be resumed with the settings `resumed`. */
export const settings = fc.record({
  ...engine,
  seed: fc.nat(),
  stopAt: fc.integer({ min: 0, max: 100 }),
  resumed: fc.record(engine),
});

/** Stops halfway, and resumes at another parallelism. */
export const rescaled = { parallelism: 2, batchSize: 16, stopAt: 50, resumed: { parallelism: 3 } };

export function run(flow: string, inputs: Record<string, unknown[]>, params: object, setting = {}) {
  const { stopAt, resumed, ...options } = setting;
  const after = Math.floor((Object.values(inputs).flat().length * stopAt) / 100);
  return simulate(flowFile(flow), {
    ...options,
    inputs,
    params: Object.fromEntries(Object.entries(params).map(([name, value]) => [name, String(value)])),
    restarts: stopAt === undefined ? [] : [{ ...resumed, after }],
  });
}

/** For comparing as multisets. */
export function unordered(values: readonly unknown[]): string[] {
  const sortFields = (_: string, value: unknown) =>
    value?.constructor === Object ? Object.fromEntries(Object.entries(value).sort()) : value;
  return values.map((value) => JSON.stringify(value, sortFields)).sort();
}

/** For comparing the order within each key, which is all that is promised. */
export function byKey<T extends { key: string }>(values: readonly T[]): T[] {
  return values.toSorted((a, b) => a.key.localeCompare(b.key));
}
