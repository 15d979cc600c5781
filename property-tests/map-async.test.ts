import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { simulate } from "../dist/testing/simulate.js";

const flowFile = fileURLToPath(new URL("fixtures/engine/async.flow.ts", import.meta.url));
const run = (calls, options, settings = {}) =>
  simulate(flowFile, { inputs: { in: calls }, params: { options: JSON.stringify(options) }, ...settings });
const idsOf = ({ outputs }) => outputs.answers.map(({ id }) => id);
const slowFirst = [{ id: 0, after: 5 }, ...[1, 2, 3, 4, 5].map((id) => ({ id }))];

test("results keep their order, within the limit on calls in flight", async () => {
  const result = await run(slowFirst, { concurrency: 2 });
  expect(idsOf(result)).toEqual([0, 1, 2, 3, 4, 5]);
  expect(Math.max(...result.outputs.answers.map(({ beside }) => beside))).toBe(1);
});

test("unordered results overtake each other, but no watermark overtakes them", async () => {
  const result = await run(slowFirst, { concurrency: 2, ordered: false });
  expect(idsOf(result).slice(0, 4)).toEqual([1, 2, 3, 4]);
  expect(result.outputs.pairs).toEqual([
    [0, 1],
    [2, 3],
    [4, 5],
  ]);
});

test("a call that throws or times out is tried again, with the original record", async () => {
  const calls = [{ id: 0, throws: 1, hangs: 1 }, { id: 1 }];
  expect(idsOf(await run(calls, { retry: 2, timeout: "5s" }))).toEqual([0, 1]);
  await expect(run(calls, { retry: 1, timeout: "5s" })).rejects.toThrow(
    /step "calls" .*timed out after 5000 ms/,
  );
  await expect(run(calls, {})).rejects.toThrow(/step "calls" threw no answer for 0/);
});

test("calls in flight do not hold a checkpoint up, and are made again after it", async () => {
  const calls = [0, 1, 2, 3].map((id) => ({ id }));
  const result = await run(calls, {}, { params: { stall: "yes" }, restarts: [{ after: 3, params: {} }] });
  expect(idsOf(result)).toEqual([0, 1, 2, 3]);
  expect(result.records).toMatchObject({ in: 4, late: 0 });
});
