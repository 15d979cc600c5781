import { deepStrictEqual } from "node:assert";
import { expect, test } from "vitest";
import { ByteReader } from "./byte-reader.ts";
import { ByteWriter } from "./byte-writer.ts";
import { dynamicCodec, dynamicKeys } from "./dynamic.ts";

function roundTrip(value) {
  const out = new ByteWriter();
  dynamicCodec.write(out, value);
  return dynamicCodec.read(new ByteReader(out.take()));
}

class Point {}
const cycle = { list: [] };
cycle.list.push({ owner: cycle });
const twice = { n: 1 };

test.each([
  ["awkward numbers", [-0, Number.NaN, -Infinity, 0n, -(2n ** 200n)]],
  ["absent and undefined fields", [{}, { a: undefined }, { a: null }]],
  ["lone surrogates", { "\ud800": ["\udc00x", "\ufeffé"] }],
  ["a sparse array", Object.assign([], { 2: undefined, 3000000000: 1 })],
  ["an array with as many names as holes", Object.assign([], { 1: "x", name: "y" })],
  ["a match", /b(?<rest>.)/.exec("abc")],
  ["a property named __proto__", JSON.parse('{"__proto__": {"polluted": true}}')],
  ["an object with no prototype", Object.assign(Object.create(null), { constructor: 1 })],
  ["views into larger buffers", [Buffer.from("abc").subarray(1), new Float64Array([1, 2]).subarray(1)]],
  ["megabytes", { parts: [new Uint8Array(5_000_000).fill(7)] }],
  ["one object in two places", new Map([[twice, new Set([twice, new Date(5)])]])],
])("%s come back, and are copied", (_, value) => {
  deepStrictEqual(roundTrip(value), value);
  deepStrictEqual(dynamicCodec.copy(value), value);
});

test.each([
  [{ cart: [{ onChange() {} }] }, "The value's cart[0].onChange is a function, which cannot be stored"],
  [new Map([["a b", new Point()]]), `The value's ["a b"] is an instance of Point, which cannot be stored`],
  [{ at: new (class Moment extends Date {})() }, "at is an instance of Moment"],
  [Object.assign([], { done: Symbol() }), "done is a symbol"],
  [{ tags: { [Symbol()]: 1 } }, "tags has a symbol as a property name"],
  [cycle, "list[0].owner refers back to a value that contains it"],
])("what would not come back is refused with its path: %#", (value, message) => {
  expect(() => roundTrip(value)).toThrow(message);
});

test("a copy shares what cannot be stored, and nothing else", () => {
  const value = { call() {}, point: new Point(), cycle };
  const copy = dynamicCodec.copy(value);
  expect(copy.call).toBe(value.call);
  expect(copy.point).toBe(value.point);
  expect(copy.cycle.list).not.toBe(cycle.list);
  expect(copy.cycle.list[0].owner).toBe(cycle);
});

test("keys of an unknown type compare by value", () => {
  const { id, key } = dynamicKeys;
  expect(id({ a: 1, b: [-0] })).toBe(id({ b: [0], a: 1 }));
  const distinct = [1, "1", 1n, [1], new Date(1), "n1;", null, undefined, "", [], {}, ["a", "b"], ["a1:b"]];
  expect(new Set(distinct.map(id)).size).toBe(distinct.length);
  expect(distinct.map(id).map(key)).toEqual(distinct);
  expect(() => id({ at: new Point() })).toThrow("The key's at is an instance of Point");
  expect(() => id(cycle)).toThrow("The key's list[0].owner refers back");
  expect(() => key("[n1;")).toThrow("is not the id of a key");
});
