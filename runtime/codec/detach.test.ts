import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { decodeBatch, encodeBatch } from "./batch.ts";
import { ByteReader } from "./byte-reader.ts";
import { ByteWriter } from "./byte-writer.ts";
import { stringCodec } from "./composed.ts";
import { detach, detachDynamic } from "./detach.ts";
import { dynamicCodec } from "./dynamic.ts";

setFlagsFromString("--expose-gc");
const collect = runInNewContext("gc");

const parents = 40;
const parentSize = 500_000;

/** The share of the parents' memory that is still held by what `keep` makes of a slice of each. */
function shareHeld(keep, length = 30) {
  collect();
  const before = process.memoryUsage().heapUsed;
  const kept = Array.from({ length: parents }, (_, index) => {
    const parent = Buffer.alloc(parentSize, `${1000 + index}`).toString("latin1");
    return keep(parent.slice(0, length), parent);
  });
  collect();
  const held = process.memoryUsage().heapUsed - before;
  expect(kept).toHaveLength(parents);
  return held / (parents * parentSize);
}

test("a slice holds its parent from 13 characters up, and a detached one does not", () => {
  expect(shareHeld((slice) => slice, 13)).toBeGreaterThan(0.8);
  expect(shareHeld((slice) => slice, 12)).toBeLessThan(0.2);
  expect(shareHeld(detach, 13)).toBeLessThan(0.2);
  expect(shareHeld((slice) => detach(`${slice}/${slice}`))).toBeLessThan(0.2);
});

test.each([
  ["a nested field", (text) => ({ list: [{ text }] })],
  ["a frozen object", (text) => Object.freeze({ text })],
  ["a set", (text) => new Set([text])],
  ["a map's key", (text) => new Map([[text, 1]])],
  ["a map's value", (text) => new Map([[1, text]])],
])("the parent of a string in %s is freed", (_, wrap) => {
  expect(shareHeld((slice) => wrap(slice))).toBeGreaterThan(0.8);
  expect(shareHeld((slice) => detachDynamic(wrap(slice)))).toBeLessThan(0.2);
  // V8 treats a string of digits that could be an index apart.
  expect(shareHeld((slice) => detachDynamic(wrap(slice)), 13)).toBeLessThan(0.2);
});

test("a map can be detached while it is iterated, and a cycle ends", () => {
  const map = new Map<string, unknown>([["the first long key", "the first long value"]]);
  map.set("the second long key", map);
  const seen = [];
  for (const key of map.keys()) {
    seen.push(key);
    expect(detachDynamic(map)).toBe(map);
  }
  expect(seen).toEqual(["the first long key", "the second long key"]);
});

test("a stored string is read as one of its own, and so is an untyped one in a batch", () => {
  const stored = (slice, parent) => {
    const out = new ByteWriter();
    out.string(slice);
    out.string(parent);
    return new ByteReader(out.take()).string();
  };
  const batched = (codec) => (slice, parent) => {
    const records = [slice, ...parent.match(/.{10000}/g)];
    return decodeBatch(codec, encodeBatch(codec, records))[0];
  };
  expect(shareHeld(stored)).toBeLessThan(0.2);
  expect(shareHeld(batched(stringCodec))).toBeGreaterThan(0.8);
  expect(shareHeld(batched(dynamicCodec))).toBeLessThan(0.2);
});

test("texts that recur or look alike stay themselves", () => {
  const texts = Array.from({ length: 40_000 }, (_, index) => `from ${index % 20_000} to the same address`);
  expect(texts.map(detach)).toEqual(texts);
});
