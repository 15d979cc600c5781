import fc from "fast-check";
import { expect, it } from "vitest";
import { ledgerOf, rolling } from "./test-support/process-model.ts";
import {
  byKey,
  recordedRows,
  recording,
  rescaled,
  rows,
  run,
  settings,
  unordered,
} from "./test-support/row-runs.ts";

const keys = ["a", "b", "c"];

it.each([{}, rescaled])(
  "gives what Flink gave for rolling aggregates and timers, with %j",
  async (setting) => {
    const { outputs } = await run("process", { rows: recordedRows("events") }, { outOfOrder: 300 }, setting);
    const cases = { sum: "rolling-sum", min: "rolling-min", maxBy: "rolling-max-by", timers: "timers" };
    for (const [sink, name] of Object.entries(cases)) {
      expect(unordered(outputs[sink]), name).toEqual(unordered(recording(name).output));
    }
  },
);

it("agrees with the models of rolling aggregates, cells and timers", async () => {
  const property = fc.asyncProperty(rows(12), fc.nat(8), settings, async (input, outOfOrder, setting) => {
    const { outputs } = await run("process", { rows: input }, { outOfOrder }, setting);
    const ledgers = keys.map((key) => ledgerOf(key, input, outOfOrder));
    const expected = {
      sum: rolling(input, (kept, row) => ({ ...kept, value: kept.value + row.value })),
      min: rolling(input, (kept, row) => ({ ...kept, value: Math.min(kept.value, row.value) })),
      maxBy: rolling(input, (kept, row) => (row.value > kept.value ? row : kept)),
      reduce: rolling(input, (kept, row) => ({ ...row, value: (kept.value * 3 + row.value) % 1000 })),
      ledger: ledgers.flatMap(({ ledger }) => ledger),
      reports: ledgers.flatMap(({ reports }) => reports),
    };
    for (const [sink, records] of Object.entries(expected)) {
      expect(byKey(outputs[sink]), sink).toEqual(byKey(records));
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 30 });
});

it("agrees with the models of connected inputs, broadcast state and a subtask's state", async () => {
  const property = fc.asyncProperty(rows(6), rows(6), settings, async (left, right, setting) => {
    const { outputs } = await run("connected", { left, right }, { outOfOrder: 6 }, setting);

    const total = (side, key) => side.reduce((sum, row) => sum + (row.key === key ? row.value : 0), 0);
    const balances = keys
      .filter((key) => [...left, ...right].some((row) => row.key === key))
      .map((key) => ({ key, balance: total(left, key) - total(right, key) }));
    expect(byKey(outputs.balances)).toEqual(balances);

    const seen = left.map(({ key, time }) => ({
      key,
      time,
      seen: right.filter((r) => r.time <= time).length,
    }));
    expect(unordered(outputs.broadcast)).toEqual([...new Set(unordered(seen))]);

    const ids = left.map(({ id }) => id);
    expect(outputs.subtask).toEqual(ids.map((id) => ({ count: id + 1, ids: ids.slice(0, id + 1) })));
  });
  await fc.assert(property, { seed: 2, numRuns: 25 });
});
