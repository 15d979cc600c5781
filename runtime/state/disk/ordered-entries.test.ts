import { expect, test } from "vitest";
import { seededRandom } from "../../../testing/simulation/seeded-random.ts";
import { OrderedEntries } from "./ordered-entries.ts";

test("entries come out in order after very many were cancelled before their time", () => {
  const random = seededRandom(1);
  const entries = new OrderedEntries();
  const latest = new Map();
  for (let turn = 0; turn < 50_000; turn++) {
    const entry = { key: Math.floor(random() * 3000), time: Math.floor(random() * 20_000) };
    if (latest.has(entry.key)) entries.remove(latest.get(entry.key));
    entries.add(entry);
    latest.set(entry.key, entry);
  }
  const taken = [];
  for (let first = entries.first(); first !== undefined; first = entries.first()) {
    expect(entries.earliest()).toBe(first.time);
    entries.remove(first);
    taken.push(first);
  }
  expect(taken).toEqual([...latest.values()].sort((a, b) => a.time - b.time || a.key - b.key));
});
