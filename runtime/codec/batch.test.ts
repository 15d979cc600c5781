import { expect, test } from "vitest";
import { decodeBatch, encodeBatch } from "./batch.ts";
import { nothingCodec, stringCodec } from "./composed.ts";

test.each([
  ["no records", []],
  ["Latin-1 and a byte order mark", ["\ufeffa", "é", ""]],
  ["halves of a pair in neighbouring strings", ["a\ud83d", "\ude00b", "😀"]],
  ["strings too long for the block", ["a", "é".repeat(20_000), "b", `${"x".repeat(20_000)}\ud800`, "c"]],
  ["a block of megabytes", Array.from({ length: 500 }, (_, index) => `${index}é`.repeat(3000))],
])("a batch with %s comes back", (_, records) => {
  expect(decodeBatch(stringCodec, encodeBatch(stringCodec, records))).toEqual(records);
});

test("records that take no bytes are counted", () => {
  expect(decodeBatch(nothingCodec, encodeBatch(nothingCodec, [undefined, undefined]))).toHaveLength(2);
});

test("a batch can be transferred, and read from any offset", () => {
  const first = encodeBatch(stringCodec, ["first", "é"]);
  expect(first.byteLength).toBe(first.buffer.byteLength);
  const moved = structuredClone(first, { transfer: [first.buffer] });
  expect(decodeBatch(stringCodec, encodeBatch(stringCodec, ["second"]))).toEqual(["second"]);
  expect(decodeBatch(stringCodec, new Uint8Array([0, ...moved, 0]).subarray(1, -1))).toEqual(["first", "é"]);
});

test("a batch that failed leaves nothing in the next", () => {
  expect(() => encodeBatch(stringCodec, ["left over", 1])).toThrow(
    "The value is the number 1, but its type is string.",
  );
  expect(decodeBatch(stringCodec, encodeBatch(stringCodec, ["clean"]))).toEqual(["clean"]);
});
