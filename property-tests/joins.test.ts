import fc from "fast-check";
import { expect, it } from "vitest";
import { intervalJoin, tableJoin } from "./test-support/join-model.ts";
import {
  recordedRows,
  recording,
  rescaled,
  rows,
  run,
  settings,
  unordered,
} from "./test-support/row-runs.ts";

it.each([{}, rescaled])("gives what Flink gave for an interval join, with %j", async (setting) => {
  const inputs = { left: recordedRows("left"), right: recordedRows("right") };
  const { outputs } = await run("joins", inputs, { outOfOrder: 300, from: -200, to: 400 }, setting);
  const pairs = outputs.interval.map(({ left, right }) => ({ left, right }));
  expect(unordered(pairs)).toEqual(unordered(recording("interval-join").output));
});

// Which records of two inputs are late depends on how they interleave, so these inputs have none.
it("agrees with the models of the interval and table joins", async () => {
  const join = fc.record({
    from: fc.integer({ min: -12, max: 8 }),
    length: fc.nat(12),
    outer: fc.constantFrom("inner", "left", "right", "full"),
  });
  const property = fc.asyncProperty(rows(6), rows(6), join, settings, async (left, right, join, setting) => {
    const { from, length, outer } = join;
    const to = from + length;
    const { outputs } = await run("joins", { left, right }, { outOfOrder: 6, from, to, outer }, setting);
    expect(unordered(outputs.interval)).toEqual(unordered(intervalJoin(left, right, from, to, outer)));
    expect(unordered(outputs.table)).toEqual(unordered(tableJoin(left, right, outer !== "inner")));
  });
  await fc.assert(property, { seed: 3, numRuns: 40 });
});
