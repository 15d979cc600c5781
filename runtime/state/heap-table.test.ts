// What only a table with many rows does. backends.test.ts holds both backends to the contract.

import fc from "fast-check";
import { expect, test } from "vitest";
import { dynamicCodec } from "../codec/dynamic.ts";
import { HeapTable } from "./heap-table.ts";
import { compareKeys } from "./key-order.ts";

const layout = { codec: dynamicCodec, timed: true, keyGroups: 4 };
const keyKinds = { numbers: (index) => index, texts: (index) => `key ${index}` };
const byPlace = (a, b) => a.time - b.time || compareKeys(a.key, b.key);

function takeAll(table) {
  const taken = [];
  for (let due = table.takeDue(Infinity); due; due = table.takeDue(Infinity)) taken.push(due);
  return taken;
}

test.each(Object.keys(keyKinds))(
  "%s come in order while others are added and deleted around them",
  (kind) => {
    const step = fc.record({
      action: fc.constantFrom("put", "put", "delete", "take"),
      first: fc.nat(20),
      count: fc.oneof(fc.constant(1), fc.nat(20)),
      time: fc.nat(3),
    });
    fc.assert(
      fc.property(fc.array(step, { maxLength: 60, size: "max" }), (steps) => {
        const table = new HeapTable(layout);
        let model = [];
        for (const [value, { action, first, count, time }] of steps.entries()) {
          for (let turn = 0; turn < count; turn++) {
            const key = keyKinds[kind](((first + turn) * 7) % 41);
            if (action === "take")
              expect(table.takeDue(time)).toEqual(model[0]?.time <= time ? model.shift() : undefined);
            else model = model.filter((entry) => byPlace(entry, { key, time }) !== 0);
            if (action === "delete") table.delete(key, time);
            if (action === "put") {
              table.put(key, value, time);
              model = [...model, { key, time, value }].sort(byPlace);
            }
            expect(table.earliest()).toBe(model[0]?.time);
          }
        }
        expect(takeAll(table)).toEqual(model);
      }),
      { seed: 1, numRuns: 150 },
    );
  },
);

test("tells a million keys apart, although some share a hash", () => {
  const table = new HeapTable(layout);
  const count = 2 ** 20 + 10;
  for (let key = 0; key < count; key++) table.put(key, key);
  let found = 0;
  for (let key = 0; key < count + 100; key++) found += Number(table.peek(key) === key);
  expect(found).toBe(count);
});

test("timers that are put off after a burst do not each cost a look at every free row", () => {
  const table = new HeapTable(layout);
  for (let key = 0; key < 100_000; key++) table.put(key, undefined, 1);
  takeAll(table);
  table.put(-1, undefined, 2);
  let looks = 0;
  const { isInUse } = table.rows;
  table.rows.isInUse = function (row) {
    looks++;
    return isInUse.call(this, row);
  };
  for (let time = 3; time < 50_000; time++) {
    table.delete(0, time - 1);
    table.put(0, undefined, time);
    table.earliest();
  }
  expect(looks).toBeLessThan(500_000);
  expect(takeAll(table).map(({ time }) => time)).toEqual([2, 49_999]);
});

test("timers come in order after very many were put off before their time", () => {
  const table = new HeapTable(layout);
  table.put(-1, undefined, 0);
  for (let time = 1; time <= 10_000; time++) {
    table.delete(time % 10, time - 10);
    table.put(time % 10, undefined, time);
    expect(table.earliest()).toBe(0);
  }
  expect(takeAll(table).map(({ time }) => time)).toEqual([
    0,
    ...Array.from({ length: 10 }, (_, i) => 9991 + i),
  ]);
});

test.each(Object.keys(keyKinds))(
  "a checkpoint gives back the room of %s that have gone, and loses nothing",
  (kind) => {
    const table = new HeapTable(layout);
    const stored = [];
    const checkpoint = () => {
      const { whole, blocks } = table.takeChanges();
      stored.splice(0, whole ? stored.length : 0);
      stored.push(...blocks);
    };
    const entry = (index) => ({
      key: keyKinds[kind](index),
      time: index % 3,
      value: index % 4 ? [index] : undefined,
    });
    const put = ({ key, value, time }) => table.put(key, value, time);
    const all = Array.from({ length: 160_000 }, (_, index) => entry(index));
    const stays = (_, index) => index % 9 === 0;

    all.forEach(put);
    expect(table.earliest()).toBe(0);
    checkpoint();
    for (const [index, { key, time }] of all.entries()) if (!stays(key, index)) table.delete(key, time);
    checkpoint();
    const left = all.filter(stays);
    expect(table.rows.cells.count).toBe(left.length);

    const gone = left.pop();
    table.delete(gone.key, gone.time);
    const added = [1, 2, 3, 4].map(entry);
    added.forEach(put);
    checkpoint();
    const restored = new HeapTable(layout);
    restored.load(stored, { changed: false, read: dynamicCodec.read });
    const expected = JSON.stringify([...left, ...added].sort(byPlace));
    expect(JSON.stringify(takeAll(table))).toBe(expected);
    expect(JSON.stringify(takeAll(restored))).toBe(expected);
  },
);
