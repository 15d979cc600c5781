// Pins the stored format that docs/stored-format.md describes. If this fails, old checkpoints no longer restore.

import { deepStrictEqual } from "node:assert";
import { expect, test } from "vitest";
import {
  booleanCodec,
  keyIdCodec,
  nothingCodec,
  numberCodec,
  stringCodec,
} from "../runtime/codec/composed.ts";
import { dynamicKeys } from "../runtime/codec/dynamic.ts";
import { Money } from "./test-support/classes.ts";
import { decode, emit, encode } from "./test-support/emitted.ts";
import * as t from "./test-support/schemas.ts";

const one = "000000000000f03f";
const bytes = (type) => ({ kind: "bytes", class: type });

function expectStored(codec, value, hex) {
  const stored = hex.replaceAll(" ", "");
  expect(Buffer.from(encode(codec, value)).toString("hex")).toBe(stored);
  deepStrictEqual(decode(codec, Buffer.from(stored, "hex")), value);
}

test.each([
  [t.number, -0, "0000000000000080"],
  [t.date, new Date(1), one],
  [t.tuple(t.boolean, t.nil, t.nothing, t.literal("x")), [true, null, undefined, "x"], "01"],
  [t.array(t.string), ["", "ab", "é", "\ud800"], "04 00 04 6162 04 c3a9 05 00d8"],
  [t.string, "a".repeat(64), `8001 ${"61".repeat(64)}`],
  [t.set(t.bigint), new Set([0n, -258n]), "02 02 00 05 0102"],
  [
    t.tuple(bytes("Uint8Array"), bytes("Uint16Array")),
    [Buffer.of(7), Uint16Array.of(258)],
    "01 01 07 02 0201",
  ],
  [t.map(t.string, t.boolean), new Map([["a", false]]), "01 0261 00"],
  [
    { kind: "tuple", elements: [t.boolean, t.boolean], required: 0, rest: t.string },
    [undefined, true, "a"],
    "03 01 0001 0261",
  ],
  [t.object({ b: t.boolean, B: t.number }), { b: true, B: 1 }, `${one} 01 00`],
  [
    t.object({ "a?": t.boolean, "b?": t.boolean, "c?": t.boolean }),
    { b: false, c: undefined },
    "00 0100 02 00",
  ],
  [t.object({}, { rest: t.boolean }), Object.assign(Object.create(null), { a: true }), "03 0261 01"],
  [t.object({ a: t.boolean }), { a: true, b: null }, "01 02 0262 01"],
  [t.tree, { kids: ["a"] }, "01 01 00 0261 00"],
  [
    t.unknown,
    [undefined, null, true, 1, "a", 1n, new Date(1)],
    `08 07 00 01 0201 03${one} 040261 050201 06${one}`,
  ],
  [t.unknown, new Set([new Map([[null, { a: null }]])]), "09 01 0a 01 01 0b 02 0261 01"],
  [t.unknown, [Buffer.of(7), Uint8Array.of(7), new BigUint64Array(0)], "08 03 07000107 0702000107 070c00"],
  [t.unknown, Object.assign([], { 1: null }), "0c 02 02 0231 01"],
])("value %#", (schema, value, hex) => {
  expectStored(emit(schema).codec, value, hex);
});

test.each([
  [numberCodec, 1, one],
  [stringCodec, "a", "0261"],
  [booleanCodec, true, "01"],
  [nothingCodec, undefined, ""],
  [keyIdCodec, 1, `00 ${one}`],
  [keyIdCodec, "a", "01 0261"],
])("composed codec %#", (codec, value, hex) => {
  expectStored(codec, value, hex);
  expectStored(emit(codec.schema).codec, value, hex);
});

test.each([
  [t.tuple(t.string, t.number), ["ab", -1.5], "[2:abn-1.5;]"],
  [t.object({ user: t.string, day: t.date }), { user: "x", day: new Date(5) }, "{3:dayd5;4:user1:x}"],
  [
    t.tuple(t.boolean, t.boolean, t.nil, t.nothing, t.bigint),
    [true, false, null, undefined, -2n],
    "[tfzui-2;]",
  ],
  [t.set(t.number), new Set([2, 10]), "<n10;n2;>"],
  [t.map(t.string, bytes("Buffer")), new Map([["a", Buffer.of(255)]]), "(1:abUint8Array;ff;)"],
  [t.union(t.number, t.string), "1", "1:1"],
  [t.nothing, undefined, "u"],
])("key %#", (schema, key, id) => {
  for (const keys of [emit(schema).keys, dynamicKeys]) {
    expect(keys.id(key)).toBe(id);
    expect(keys.key(id)).toEqual(key);
  }
});

test("an instance as a key", () => {
  const { keys } = emit(t.instance("Money", { cents: t.number }));
  const key = Object.assign(new Money(), { cents: 5 });
  expect(keys.id(key)).toBe("c5:Money{5:centsn5;}");
  deepStrictEqual(keys.key("c5:Money{5:centsn5;}"), key);
});
