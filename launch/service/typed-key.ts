// Turns a key as a person types it into the id that it is stored under.

import { FlowError } from "../../dsl/errors.ts";
import type { Schema } from "../../dsl/schema.ts";
import type { Class, KeyId } from "../../runtime/codec/codec.ts";
import { describeType } from "../../runtime/codec/describe.ts";
import { keyText } from "../../runtime/codec/key-text.ts";
import { alternatives, classId, link, partsOf } from "../../runtime/codec/linked-schema.ts";
import { findFault } from "../../runtime/codec/value-error.ts";

/** A string is typed as it is, and any other key as JSON. Dates and big integers are strings in it. */
export function keyIdOf(text: string, keyType: Schema): KeyId {
  const schema = link(keyType);
  const kinds = alternatives(schema).map((type) => (type.kind === "literal" ? typeof type.value : type.kind));
  if (kinds.every((kind) => kind === "string")) return text;

  const classes = standInClasses(schema);
  const fits = (type: Schema, value: unknown): boolean => findFault(type, value, classes) === undefined;
  const revive = (type: Schema | undefined, value: unknown): unknown => {
    if (type?.kind === "union")
      return type.members.map((member) => revive(member, value)).find((it) => fits(type, it)) ?? value;
    if (type?.kind === "date" && typeof value === "string" && Date.parse(value) < Number.POSITIVE_INFINITY)
      return new Date(value);
    if (type?.kind === "bigint" && isWhole(value)) return BigInt(value);
    if (type?.kind === "array" && Array.isArray(value)) return value.map((it) => revive(type.element, it));
    if (type?.kind === "tuple" && Array.isArray(value))
      return value.map((it, index) => revive(type.elements[index] ?? type.rest, it));
    if (type?.kind !== "object" || typeof value !== "object" || value === null) return value;
    const typeOf = (name: string): Schema | undefined =>
      type.fields.find((field) => field.name === name)?.type ?? type.rest;
    const fields = Object.fromEntries(
      Object.entries(value).map(([name, it]) => [name, revive(typeOf(name), it)]),
    );
    const prototype = type.class && classes[classId(type.class)]?.prototype;
    return prototype ? Object.setPrototypeOf(fields, prototype) : fields;
  };

  const readings = text === "" ? [undefined, text] : [...asJson(text), text];
  for (const key of readings.map((reading) => revive(schema, reading))) {
    if (!fits(schema, key)) continue;
    return kinds.every((kind) => kind === "number") ? (key as number) + 0 : keyText(key, classes);
  }
  throw new FlowError(`The key must be JSON of the type ${describeType(schema)}.`);
}

/** A larger number has lost digits in JSON. */
function isWhole(value: unknown): value is string | number {
  return typeof value === "string" ? /^-?\d+$/.test(value) : Number.isSafeInteger(value);
}

function asJson(text: string): unknown[] {
  try {
    return [JSON.parse(text)];
  } catch {
    return [];
  }
}

/** An id holds only the name of a class, so the class itself is not needed. */
function standInClasses(schema: Schema): Record<string, Class> {
  const classes: Record<string, Class> = {};
  const types = new Set([schema]);
  for (const type of types) {
    for (const part of partsOf(type)) types.add(part);
    if (type.kind === "object" && type.class) classes[classId(type.class)] ??= class {};
  }
  return classes;
}
