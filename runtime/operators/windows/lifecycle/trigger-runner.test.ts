import { expect, test } from "vitest";
import { trigger } from "../../../../dsl/triggers.ts";
import { globalWindow, session, tumbling } from "../../../../dsl/windows.ts";
import { listing, windowRig } from "../test-support/window-rig.ts";

const recordsOf = (rig) => rig.output.map(([, , records]) => records);

test("everyClock fires at each interval, once after an outage, and not again at the end of the input", () => {
  const rig = windowRig(tumbling(100), listing, { trigger: trigger.everyClock(10), clock: 1003 });
  rig.send(1);
  rig.wait(1009);
  expect(rig.output).toEqual([]);
  rig.wait(1010);
  rig.send(2);
  rig.wait(2005);
  expect(rig.operator.nextTick()).toBe(2010);
  rig.send(3);
  rig.end();
  expect(recordsOf(rig)).toEqual([[1], [1, 2], [1, 2, 3]]);
});

test("a timer at the end of a window makes one firing with it", () => {
  const rig = windowRig(tumbling(20, { time: "processing" }), listing, { trigger: trigger.everyClock(10) });
  rig.send(1);
  for (const time of [10, 20, 30]) rig.wait(time);
  expect([recordsOf(rig), rig.stored]).toEqual([[[1], [1]], 0]);
});

test("a custom trigger can fire, purge or both, and its state and timers survive a restore", () => {
  const seen = [];
  const options = {
    trigger: trigger.custom({
      state: { records: 0 },
      atEnd: false,
      onRecord(record, { state, timers }) {
        state.records++;
        timers.at(50);
        timers.atClock(record === 1 ? 7 : 8);
        if (record === 4) timers.cancelClock(7);
        return { 2: "fire", 3: "fireAndPurge", 4: "purge" }[record];
      },
      onTimer(time, { timer, state }) {
        seen.push([timer, time, state.records]);
        return "fire";
      },
    }),
  };
  const before = windowRig(tumbling(100), listing, options);
  before.send(1, 2, 3, 4, 5, 101);
  expect(recordsOf(before)).toEqual([
    [1, 2],
    [1, 2, 3],
  ]);
  const rig = windowRig(tumbling(100), listing, { ...options, from: [before] });
  rig.advance(99);
  rig.wait(10);
  rig.end();
  expect(seen).toEqual([
    ["event", 50, 5],
    ["event", 50, 1],
    ["clock", 8, 1],
  ]);
  expect(recordsOf(rig)).toEqual([[5], [101], [101]]);
});

test("sessions that merge join their states, and keep the timers of both", () => {
  const seen = [];
  const remembering = trigger.custom({
    state: [],
    onRecord(record, { state, timers }) {
      state.push(record);
      timers.at(record);
    },
    onTimer: (time, { state, window }) => void seen.push([time, window.end, [...state]]),
    merge: (earlier, later) => [...earlier, ...later],
  });
  const rig = windowRig(session(5), listing, { trigger: remembering });
  rig.send(8, 0, 4);
  rig.end();
  expect(seen).toEqual([0, 4, 8].map((time) => [time, 13, [0, 8, 4]]));
});

test("a trigger and the window each get a record of their own", () => {
  const spoiling = trigger.custom({ onRecord: (record) => void record.pop() });
  const rig = windowRig(globalWindow(), listing, { trigger: spoiling });
  rig.operator.left([1], 0, "k");
  rig.end();
  expect(recordsOf(rig)).toEqual([[[1]]]);
});

test("a timer that always sets the next one ends with the input", () => {
  const rig = windowRig(globalWindow(), listing, { trigger: trigger.every(10) });
  rig.send(1);
  rig.advance(25);
  rig.end();
  expect([rig.output.length, rig.stored]).toEqual([4, 0]);
});

test.each([
  ["gives one result", trigger.count(2), [[1, 2, 3, 4, 5]]],
  ["gives one result by the clock too", trigger.everyClock(1), [[1, 2, 3, 4, 5]]],
  ["keeps firings that purge", trigger.count(2, { purge: true }), [[1, 2], [3, 4], [5]]],
  [
    "adds no firing that the trigger would not make",
    trigger.count(2, { purge: true, atEnd: false }),
    [
      [1, 2],
      [3, 4],
    ],
  ],
  [
    "makes up a firing before a purge",
    trigger.custom({ onRecord: (n) => [undefined, "fire", "purge"][n] }),
    [
      [1, 2],
      [3, 4, 5],
    ],
  ],
])("batch mode %s", (_, early, expected) => {
  const rig = windowRig(tumbling(10), listing, { trigger: early, mode: "batch" });
  rig.send(1, 2, 3, 4, 5);
  rig.wait(100);
  rig.end();
  expect(recordsOf(rig)).toEqual(expected);
});

test.each([
  [/Do the records have an event time/, trigger.every(10)],
  [/and not FIRE/, trigger.custom({ onRecord: () => "FIRE" })],
])("a mistaken trigger fails with %s", (message, mistaken) => {
  expect(() => windowRig(globalWindow(), listing, { trigger: mistaken }).send(Number.NaN)).toThrow(message);
});
