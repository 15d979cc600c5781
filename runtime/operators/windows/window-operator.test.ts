import { describe, expect, test } from "vitest";
import { trigger } from "../../../dsl/triggers.ts";
import { countWindow, globalWindow, session, sliding, tumbling } from "../../../dsl/windows.ts";
import { dynamicCodec } from "../../codec/dynamic.ts";
import { firingBudget } from "../operator.ts";
import { listing, merging, windowRig } from "./test-support/window-rig.ts";

const range = (count, step = 1) => Array.from({ length: count }, (_, index) => index * step);
const byClock = { time: "processing" };

describe.each([
  ["records", listing],
  ["panes", merging],
])("processing time, with %s", (_, apply) => {
  test("a window fires by the clock, or at the end of the input, and never by the watermark", () => {
    const rig = windowRig(sliding(20, 10, byClock), apply, { clock: 105 });
    rig.send(1);
    rig.advance(5000);
    rig.wait(109);
    expect(rig.output).toEqual([]);
    rig.wait(110);
    rig.send(2);
    expect(rig.output).toEqual([[90, 110, [1]]]);
    rig.end();
    expect(rig.output.slice(1)).toEqual([
      [100, 120, [1, 2]],
      [110, 130, [2]],
    ]);
    expect(rig.times).toEqual([109, 119, 129]);
    expect(rig.stored).toBe(0);
  });

  test("no record is lost when the clock is set back", () => {
    const rig = windowRig(sliding(40, 10, byClock), apply, { clock: 125 });
    rig.send(1);
    rig.wait(135);
    rig.send(2);
    rig.wait(140);
    rig.wait(128);
    rig.send(3);
    rig.wait(200);
    expect(rig.output.find(([start]) => start === 120)[2].toSorted()).toEqual([1, 2, 3]);
    expect(rig.stored).toBe(0);
  });

  test("a session lasts until the clock is a gap past its last record", () => {
    const rig = windowRig(session(10, byClock), apply, { clock: 100 });
    rig.send(1);
    rig.wait(108);
    rig.send(2);
    rig.wait(117);
    expect(rig.output).toEqual([]);
    rig.wait(118);
    rig.send(3);
    rig.end();
    expect(rig.output).toEqual([
      [100, 118, [1, 2]],
      [118, 128, [3]],
    ]);
  });

  test("a day in a time zone ends at its midnight", () => {
    const [start, end] = ["2026-03-08T05:00Z", "2026-03-09T04:00Z"].map(Date.parse);
    const rig = windowRig(tumbling("1d", { ...byClock, timeZone: "America/New_York" }), apply, {
      clock: start,
    });
    rig.send(1);
    expect(rig.operator.nextTick()).toBe(end);
    rig.wait(end);
    expect(rig.output).toEqual([[start, end, [1]]]);
  });
});

describe("state is released as time passes", () => {
  const farTimers = trigger.custom({
    onRecord(_record, { timers }) {
      timers.at(1e9);
      timers.atClock(1e9);
    },
  });
  const options = {
    "no options": {},
    lateness: { allowedLateness: 25 },
    "a periodic trigger": { trigger: trigger.everyClock(7) },
    "timers far ahead": { trigger: farTimers, allowedLateness: 25 },
  };
  const kinds = { tumbling: tumbling(10), sliding: sliding(25, 10), session: session(6) };
  const cases = Object.keys(kinds).flatMap((kind) => Object.keys(options).map((option) => [kind, option]));

  test.each(cases)("%s windows with %s", (kind, option) => {
    const rig = windowRig(kinds[kind], merging, options[option]);
    let most = 0;
    for (const time of range(100, 30)) {
      rig.send(time, time + 11, time + 5, time - 45);
      rig.advance(time);
      most = Math.max(most, rig.stored);
    }
    expect(most).toBeLessThan(30);
    rig.advance(4000);
    expect(rig.output.length).toBeGreaterThanOrEqual(100);
    expect(rig.stored).toBe(0);
  });

  test.each([
    ["count", trigger.count(2, { purge: true })],
    ["every", trigger.every(10, { purge: true })],
    ["everyClock", trigger.everyClock(10, { purge: true })],
  ])("a global window that a purging %s has emptied", (_, purging) => {
    const rig = windowRig(globalWindow(), listing, { trigger: purging });
    rig.send(1, 2);
    rig.advance(50);
    rig.wait(50);
    expect(rig.output).toEqual([[-Infinity, Infinity, [1, 2]]]);
    expect(rig.stored).toBe(0);
  });
});

describe("cost", () => {
  function counted() {
    const calls = { add: 0, merge: 0, copy: 0 };
    const tally = (name, result) => {
      calls[name]++;
      return result;
    };
    const apply = {
      kind: "aggregate",
      create: () => 0,
      add: (n) => tally("add", n + 1),
      merge: (a, b) => tally("merge", a + b),
    };
    return { calls, apply, codec: { ...dynamicCodec, copy: (value) => tally("copy", value) } };
  }

  test("a tumbling window is one entry, edited once for each record and never copied", () => {
    const { calls, apply, codec } = counted();
    const rig = windowRig(tumbling(100), apply, { codec });
    rig.send(...range(50));
    expect([rig.stored, rig.tables.get("windows").edits]).toEqual([1, 50]);
    rig.end();
    expect([rig.output, calls.copy]).toEqual([[50], 0]);
  });

  test.each([
    ["time", sliding(1000, 1), 2999],
    ["count", countWindow(1000, 1), 2000],
  ])(
    "a thousand overlapping %s windows take one add for a record, and few merges to fire",
    (_, windows, firings) => {
      const { calls, apply } = counted();
      const rig = windowRig(windows, apply);
      for (const time of range(2000)) {
        rig.send(time);
        rig.advance(time - 1);
      }
      rig.end();
      expect([rig.output.length, Math.max(...rig.output), calls.add]).toEqual([firings, 1000, 2000]);
      expect(calls.merge / firings).toBeLessThan(12);
    },
  );

  test("records behind the watermark do not make a firing merge every pane again", () => {
    const { calls, apply } = counted();
    const rig = windowRig(sliding(1000, 1), apply);
    for (const time of range(2000)) {
      rig.send(time, time - 500);
      rig.advance(time - 1);
    }
    expect(calls.add).toBe(4000);
    expect(calls.merge / rig.output.length).toBeLessThan(24);
  });

  test("a key with a thousand sessions keeps them apart in small entries, and joins any of them", () => {
    const rig = windowRig(session(6), counted().apply);
    const scattered = range(1000).map((index) => ((index * 383) % 1000) * 10);
    rig.send(...scattered);
    const lengths = rig.tables.get("session index pages").entries.map(({ value }) => value.length);
    expect(lengths.length).toBeGreaterThan(2);
    expect(Math.max(...lengths)).toBeLessThanOrEqual(256);
    rig.send(...scattered.filter((time) => time % 2500 !== 2490).map((time) => time + 5));
    rig.end();
    expect([rig.output, rig.stored]).toEqual([[499, 499, 499, 499], 0]);
  });

  test.each([
    ["plain", tumbling(1), {}],
    ["paned", sliding(2, 1), {}],
    ["refiring", tumbling(1), { allowedLateness: 1 }],
  ])("%s windows fire in instalments, and touch nothing while none is due", (_, windows, options) => {
    const rig = windowRig(windows, counted().apply, options);
    rig.send(...range(firingBudget + 100));
    const edits = () => [...rig.tables.values()].map((table) => table.edits);
    const before = edits();
    rig.advance(-1);
    expect(edits()).toEqual(before);

    const { advance } = rig.operator;
    const instalments = [];
    rig.operator.advance = () => {
      const done = advance();
      instalments.push(rig.output.length);
      return done;
    };
    rig.advance(1e6);
    expect(instalments[0]).toBeLessThanOrEqual(firingBudget);
    expect(rig.output.length).toBeGreaterThanOrEqual(firingBudget + 100);
  });
});

test("a global window waits for the end of the input, even after the last watermark", () => {
  const rig = windowRig(globalWindow(), listing);
  rig.send(1);
  rig.advance(Infinity);
  rig.send(2);
  expect([rig.output, rig.operator.nextTick()]).toEqual([[], undefined]);
  rig.end();
  expect([rig.output, rig.times, rig.stored]).toEqual([[[-Infinity, Infinity, [1, 2]]], [Infinity], 0]);
});

test("a record between two milliseconds that misses its window is reported as late", () => {
  const rig = windowRig(sliding(10, 20), listing);
  rig.advance(9.25);
  rig.send(9.5);
  expect(rig.late).toEqual([9.5]);
});

test.each([
  [tumbling(10)],
  [sliding(10, 5)],
  [session(10)],
  [countWindow(2)],
  [countWindow(2, 1)],
  [globalWindow()],
])("an accumulator may be undefined, in %o", (windows) => {
  const nothing = () => undefined;
  const apply = { kind: "aggregate", create: nothing, add: nothing, merge: nothing, result: () => "fired" };
  const before = windowRig(windows, apply);
  before.send(1);
  const rig = windowRig(windows, apply, { from: [before] });
  if (windows.kind === "count") rig.send(2);
  rig.end();
  expect(rig.output).toContain("fired");
});
