import { expect, test } from "vitest";
import * as t from "../../property-tests/test-support/schemas.ts";
import { findInSchema, holdsStrings } from "./schema-search.ts";

const paths = (schema, kind) => findInSchema(schema, kind).map(({ path }) => path);

test("every place of a kind is found, with its path", () => {
  const schema = t.object({
    cart: t.object({ items: t.array(t.object({ "onChange?": t.union(t.nil, t.callback) })) }),
    "by name": t.map(t.callback, t.tuple(t.unknown, t.callback)),
  });
  expect(paths(schema, "opaque")).toEqual([
    "cart.items[].onChange",
    '["by name"].keys()',
    '["by name"][][1]',
  ]);
  expect(findInSchema(t.unknown, "dynamic")).toEqual([{ path: "", schema: t.unknown }]);
});

test("a recursive type is searched once", () => {
  const list = t.recursive("List", t.object({ "next?": t.ref("List"), value: t.unknown }));
  expect(paths(list, "dynamic")).toEqual(["value"]);
});

test("only strings that can be slices count", () => {
  const holding = [t.tree, t.unknown, t.set(t.string), t.literal("thirteen long")];
  const others = [
    t.literal("short"),
    t.object({}, { rest: t.number }),
    t.recursive("A", t.array(t.ref("A"))),
  ];
  expect(holding.map(holdsStrings)).toEqual([true, true, true, true]);
  expect(others.map(holdsStrings)).toEqual([false, false, false]);
});
