// Windows against what Flink 2.3 gave, and in the cases where stream processors tend to go wrong.

import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { pause } from "../dist/testing/simulate.js";
import { expectSame, runJoins, runner, runWindows, specParams } from "./test-support/window-runs.ts";

const recording = (name) => readFileSync(new URL(`fixtures/flink/${name}`, import.meta.url), "utf8");

function csv(name) {
  const rows = recording(`${name}.csv`).trim().split("\n").slice(1);
  return rows
    .map((row) => row.split(","))
    .map(([id, key, time, value]) => ({ id: +id, key, time: +time, value: +value }));
}

const at = (...times) => times.map((time) => ({ id: time, key: "k", time, value: 1 }));

describe("Flink's recordings", () => {
  const events = csv("events");
  const values = new Map(events.map(({ id, value }) => [id, value]));
  const totals = ({ key, start, end, ids }) => {
    return { key, start, end, count: ids.length, sum: ids.reduce((sum, id) => sum + values.get(id), 0) };
  };

  test.each([
    ["tumbling", { size: 1000 }],
    ["tumbling-offset", { size: 1000, offset: 250 }],
    ["sliding", { size: 1000, slide: 250 }],
    ["sliding-uneven", { size: 700, slide: 300 }],
    ["sliding-gaps", { size: 200, slide: 500 }],
    ["session", { kind: "session", size: 200 }],
    ["tumbling-lateness", { size: 1000, lateness: 500 }],
    ["sliding-lateness", { size: 1000, slide: 250, lateness: 500 }],
    ["session-lateness", { kind: "session", size: 200, lateness: 500 }],
  ])("%s", async (name, spec) => {
    const flink = JSON.parse(recording(`${name}.json`));
    const { outputs } = await runWindows({ ...spec, outOfOrder: 300 }, { events });
    for (const way of ["process", "merge", "add"]) expectSame(outputs[way].map(totals), flink.output);
    expectSame(
      outputs.sum.map(({ key, value }) => ({ key, sum: value })),
      flink.output.map(({ key, sum }) => ({ key, sum })),
    );
    for (const way of ["process", "merge"]) expectSame(outputs[`late for ${way}`], flink.late);
  });

  test.each([
    ["count", 5],
    ["count-sliding", 2],
  ])("%s", async (name, slide) => {
    const flink = JSON.parse(recording(`${name}.json`));
    const { outputs } = await runWindows({ kind: "count", size: 5, slide, outOfOrder: 300 }, { events });
    for (const way of ["process", "merge", "add"]) {
      expectSame(
        outputs[way].map(({ key, ids }) => ({ key, ids })),
        flink.output,
      );
    }
  });

  test("window-join and co-group", async () => {
    const { outputs } = await runJoins(
      { size: 1000, outOfOrder: 300 },
      { left: csv("left"), right: csv("right") },
    );
    expectSame(outputs.pairs, JSON.parse(recording("window-join.json")).output);
    expectSame(outputs.groups, JSON.parse(recording("co-group.json")).output);
  });
});

test.each([
  [0, 8, 4],
  [0, 4, 8],
  [4, 0, 8],
  [4, 8, 0],
  [8, 0, 4],
  [8, 4, 0],
])("records at %i, %i and %i make one session", async (...times) => {
  const { outputs } = await runWindows(
    { kind: "session", size: 5, outOfOrder: 10 },
    { events: at(...times) },
  );
  expect(outputs.merge.map(({ start, end, ids }) => [start, end, ids.length])).toEqual([[0, 13, 3]]);
});

describe("in New York", () => {
  const hour = 3_600_000;
  const inNewYork = { size: 24 * hour, timeZone: "America/New_York" };
  const hourly = (from, count) =>
    at(...Array.from({ length: count }, (_, index) => Date.parse(from) + index * hour));
  const lengths = (results) => results.map(({ start, end, ids }) => [(end - start) / hour, ids.length]);

  test.each([
    ["2026-03-07T05:00Z", 23],
    ["2026-10-31T04:00Z", 25],
  ])("the day after %s lasts %i hours", async (from, hours) => {
    const events = hourly(from, 48 + hours);
    const days = await runWindows(inNewYork, { events });
    expect(lengths(days.outputs.process)).toEqual([24, hours, 24].map((length) => [length, length]));

    const pairs = await runWindows(
      { ...inNewYork, size: 48 * hour, slide: 24 * hour, lateness: hour },
      { events },
    );
    const expected = [
      [48, 24],
      [24 + hours, 24 + hours],
      [24 + hours, 24 + hours],
      [48, 24],
    ];
    for (const way of ["process", "merge"]) expect(lengths(pairs.outputs[way])).toEqual(expected);
  });

  test.each([0, hour])("a day takes records until exactly %i ms after its midnight", async (lateness) => {
    const midnight = Date.parse("2026-11-02T05:00Z");
    const events = at(midnight + lateness - 1, midnight - 10, midnight + lateness, midnight - 20);
    const { outputs } = await runWindows({ ...inNewYork, lateness }, { events });
    expect(outputs["late for process"]).toEqual(at(midnight - 20));
  });
});

test("an event-time window with no eventTime upstream is a build error", async () => {
  await expect(runner("no-event-time")({}, {})).rejects.toThrow(/Add eventTime\(\.\.\.\) upstream/);
});

test("a window that fired before a restart does not fire again", async () => {
  const { outputs } = await runWindows({ size: 10 }, { events: at(1, 10, 5) }, { restarts: [{ after: 2 }] });
  expect(outputs.process.map(({ ids }) => ids)).toEqual([[1], [10]]);
  expect(outputs["late for process"]).toEqual(at(5));
});

test("a late record of a join is counted, and goes to the side output of its own side", async () => {
  const input = [...at(100), pause("5s"), ...at(1)];
  const { outputs, records } = await runJoins({ size: 10 }, { left: input, right: [...input, ...at(2)] });
  expect(outputs.pairs).toEqual([{ left: 100, right: 100 }]);
  expect(outputs["late on the right"]).toEqual(at(1, 2));
  expect(records.late).toBe(6);
});

test.each(["sliding", "session"])(
  "processing-time %s windows go by the clock, through a restart",
  async (kind) => {
    const events = [...at(1, 2), pause("90s"), ...at(3)];
    const { outputs } = await runWindows(
      { kind, size: 60_000, time: "processing" },
      { events },
      { restarts: [{ after: 1 }] },
    );
    for (const way of ["process", "merge"]) expect(outputs[way].map(({ ids }) => ids)).toEqual([[1, 2], [3]]);
  },
);

test.each([
  [{ size: 20 }, /was 10 ms every 10 ms .* is now 20 ms every 20 ms/],
  [{ offset: 1 }, /is now .* offset 1 ms/],
  [{ timeZone: "Asia/Tokyo" }, /in UTC and is now .* in Asia\/Tokyo/],
  [{ kind: "session" }, /is now sessions with a gap of 10 ms/],
  [{ lateness: 5 }, /allowed lateness was 0 ms and is now 5 ms/],
  [{ trigger: { kind: "count", n: 2 } }, /trigger was none and is now count/],
])("a restore with %o is refused", async (change, message) => {
  const restarts = [{ after: 1, params: specParams({ size: 10, ...change }) }];
  await expect(runWindows({ size: 10 }, { events: at(1, 2) }, { restarts })).rejects.toThrow(message);
});
