// Code that takes a flat value apart into cells and puts it together again: the members of a `RowShape`.

import type { Schema } from "../../dsl/schema.ts";
import { block } from "../module-builder.ts";
import { isMutable } from "./copiers.ts";
import { type Declarations, isInherited, type Named } from "./declarations.ts";
import { alternativesOf, everyTypeIn, hasFixedLength, type OpenSchema, open } from "./open-schema.ts";
import { list, member, propertyName } from "./syntax.ts";
import { typeOf } from "./types.ts";

interface Flat {
  /** For each cell, the part of `value` that goes there. */
  readonly parts: readonly string[];
  /** A function that tests whether a value is nothing but those parts. */
  readonly fits: string;
  join(cells: readonly string[]): string;
}

/** `undefined` unless the type is immutable, or an object or tuple of a fixed number of immutable parts. */
export function rowMembers(code: Declarations, type: Named): string[] | undefined {
  const flat = flatOf(code, type.schema);
  if (flat === undefined || flat.parts.length === 0) return undefined;
  const cells = flat.parts.map((_, index) => (index === 0 ? "cells[at]" : `cells[at + ${index}]`));
  return [
    `width: ${cells.length},`,
    `isNumeric: ${everyTypeIn(type.schema).every(isNumeric)},`,
    `read: (cells, at) => (${flat.join(cells)}) as ${typeOf(code, type)},`,
    `fits: ${flat.fits},`,
    block(
      "write(cells, at, value)",
      flat.parts.map((part, index) => `${cells[index]} = ${part};`),
      ",",
    ),
  ];
}

function flatOf(code: Declarations, schema: Schema): Flat | undefined {
  const type = open(schema);
  if (isCell(type)) return { parts: ["value"], fits: "() => true", join: (cells) => cells.join() };
  if (type.kind === "tuple" && hasFixedLength(type) && type.elements.every(isCell)) {
    return {
      parts: type.elements.map((_, index) => `value[${index}]`),
      fits: `(value) => ${code.call("isArray", "value as unknown")} && value.length === ${type.elements.length}`,
      join: (cells) => list("[", cells),
    };
  }
  if (type.kind !== "object" || type.rest || type.class) return undefined;
  const { fields } = type;
  if (fields.some((field) => field.optional || isInherited(field.name) || !isCell(field.type)))
    return undefined;
  return {
    parts: fields.map(({ name }) => member("value", name)),
    fits: `(value) => typeof value === "object" && value !== null && ${code.hasOnly("value", type)}`,
    join: (cells) =>
      list(
        "{",
        fields.map(({ name }, index) => `${propertyName(name)}: ${cells[index]}`),
      ),
  };
}

function isCell(schema: Schema): boolean {
  return (
    !isMutable(schema) && alternativesOf(schema).every(({ kind }) => kind !== "opaque" && kind !== "never")
  );
}

/** The object, tuple or union around the numbers does not count. */
function isNumeric(type: OpenSchema): boolean {
  if (type.kind === "literal") return typeof type.value === "number";
  return ["number", "object", "tuple", "union"].includes(type.kind);
}
