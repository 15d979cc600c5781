// Proves that a callback returns a new object with just the fields of its type. Nothing then has to look for other
// fields at run time, or copy the object, and V8 may not need to make it at all.

import { ts } from "ts-morph";
import type { Schema } from "../../../dsl/schema.ts";
import { bare } from "./definitions.ts";

export function addsExactly(aggregate: ts.Node, accumulator: Schema): boolean {
  const add = plainProperties(aggregate)?.findLast(({ name }) => name === "add")?.value;
  const names = add && namesReturnedBy(add);
  if (names === undefined || accumulator.kind !== "object") return false;
  return (
    names.length === accumulator.fields.length && accumulator.fields.every(({ name }) => names.includes(name))
  );
}

/** The result goes on in place of a copy, so its fields must also be in a copy's order. */
export function reducesExactly(reduce: ts.Node, record: Schema): boolean {
  const names = namesReturnedBy(bare(reduce));
  if (names === undefined || record.kind !== "object") return false;
  return names.length === record.fields.length && record.fields.every(({ name }, at) => name === names[at]);
}

/** Only an arrow function that is written in place, and is nothing but an object literal, counts. */
function namesReturnedBy(callback: ts.Node): string[] | undefined {
  return ts.isArrowFunction(callback) ? plainProperties(callback.body)?.map(({ name }) => name) : undefined;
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
