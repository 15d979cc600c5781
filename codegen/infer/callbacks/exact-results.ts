// Proves that an aggregate's `add` returns a new object with just the accumulator's fields. Nothing then has to
// look for other fields at run time, and V8 need not make the object at all.

import { ts } from "ts-morph";
import type { Schema } from "../../../dsl/schema.ts";
import { bare } from "./definitions.ts";

/** Only an arrow function that is written in place, and is nothing but an object literal, counts. */
export function addsExactly(aggregate: ts.Node, accumulator: Schema): boolean {
  const add = plainProperties(aggregate)?.findLast(({ name }) => name === "add")?.value;
  const result = add && ts.isArrowFunction(add) ? plainProperties(add.body) : undefined;
  if (result === undefined || accumulator.kind !== "object") return false;
  const names = new Set(result.map(({ name }) => name));
  return names.size === accumulator.fields.length && accumulator.fields.every(({ name }) => names.has(name));
}

/** Those of an object literal, unless a spread or a computed name leaves in doubt which it has. */
function plainProperties(given: ts.Node): { name: string; value: ts.Node }[] | undefined {
  const literal = bare(given);
  if (!ts.isObjectLiteralExpression(literal)) return undefined;
  const properties = [];
  for (const property of literal.properties) {
    if (property.name === undefined || !ts.isIdentifier(property.name) || ts.isAccessor(property))
      return undefined;
    const value = ts.isPropertyAssignment(property) ? bare(property.initializer) : property;
    properties.push({ name: property.name.text, value });
  }
  return properties;
}
