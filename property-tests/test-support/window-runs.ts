// Runs the window flows, and compares their results.

import { fileURLToPath } from "node:url";
import { expect } from "vitest";
import { simulate } from "../../dist/testing/simulate.js";

export function specParams(spec) {
  const defaults = { kind: "sliding", slide: spec.size, offset: 0, outOfOrder: 0, lateness: 0 };
  return { spec: JSON.stringify({ ...defaults, ...spec }) };
}

export function runner(flow) {
  const file = fileURLToPath(new URL(`../fixtures/windows/${flow}.flow.ts`, import.meta.url));
  return (spec, inputs, options = {}) => simulate(file, { inputs, params: specParams(spec), ...options });
}

export const runWindows = runner("windows");
export const runJoins = runner("joins");

/** Equal as multisets, whatever the order of fields. */
export function expectSame(actual, expected) {
  const texts = (records) => records.map((record) => Object.entries(record).sort().join(" ")).sort();
  expect(texts(actual)).toEqual(texts(expected));
}
