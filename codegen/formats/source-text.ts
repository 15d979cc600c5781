// The small pieces of TypeScript that the format emitters share.

import type { Field, Schema } from "../../dsl/schema.ts";
import { indent, type ModuleBuilder } from "../module-builder.ts";

const identifier = /^[A-Za-z_$][\w$]*$/;
const lineWidth = 100;

/** A capitalised identifier, from the type's own name if it has one. */
export function typeName(schema: Schema, hint: string): string {
  const words = ((schema.kind === "object" && schema.name) || hint).match(/[A-Za-z\d]+/g) ?? ["Row"];
  return words
    .map((word) => word.charAt(0).toUpperCase() + word.slice(1))
    .join("")
    .replace(/^\d/, "Row$&");
}

function propertyKey(name: string): string {
  if (name === "__proto__") return '["__proto__"]';
  return identifier.test(name) ? name : JSON.stringify(name);
}

export function access(target: string, name: string): string {
  return identifier.test(name) ? `${target}.${name}` : `${target}[${JSON.stringify(name)}]`;
}

/** A field's variable. The suffix keeps it apart from keywords and from the function's own names. */
export function variableOf({ name }: Field, index: number): string {
  const couldHideConstant = /^(?:keys|values)Of/.test(name);
  return identifier.test(name) && !couldHideConstant ? `${name}Value` : `value${index}`;
}

/** A name that every object inherits, such as `__proto__`, is left to the general reader and writer. */
export function hasPlainNames(fields: readonly Field[]): boolean {
  return fields.every(({ name }) => !(name in Object.prototype));
}

/** Statements that build `row` from the fields' variables, with no key for an optional one that is undefined. */
export function buildRow(
  fields: readonly Field[],
  sourceOf: (field: Field, index: number) => string,
): string[] {
  const firstOptional = fields.findIndex((field) => field.optional);
  const leading = firstOptional === -1 ? fields : fields.slice(0, firstOptional);
  const entries = leading.map((field, index) => `${propertyKey(field.name)}: ${sourceOf(field, index)}`);
  const assignments = fields.slice(leading.length).map((field, offset) => {
    const value = sourceOf(field, leading.length + offset);
    const assignment = `${access("row", field.name)} = ${value};`;
    return field.optional ? `if (${value} !== undefined) ${assignment}` : assignment;
  });
  const type = assignments.length > 0 ? ": Record<string, unknown>" : "";
  return [`const row${type} = ${wrapped("{", entries, "}", 20)};`, ...assignments];
}

export function declareKeys(module: ModuleBuilder, fields: readonly Field[], name: string): string {
  const names = fields.map((field) => JSON.stringify(field.name));
  const call = wrapped(`${module.runtime("jsonKeys")}(`, names, ")", 30);
  return module.declare(`json keys ${names}`, `keysOf${name}`, (declared) => `const ${declared} = ${call};`);
}

/** Plain data as an expression. `depth` is how far it stands from the margin. */
export function literal(value: unknown, depth = 0): string {
  if (typeof value !== "object" || value === null) {
    return typeof value === "number" ? String(value) : JSON.stringify(value);
  }
  if (Array.isArray(value))
    return wrapped(
      "[",
      value.map((element) => literal(element, depth + 2)),
      "]",
      depth,
    );
  const entries = Object.entries(value).filter(([, held]) => held !== undefined);
  return wrapped(
    "{",
    entries.map(([key, held]) => `${propertyKey(key)}: ${literal(held, depth + 2)}`),
    "}",
    depth,
  );
}

export function wrapped(open: string, items: readonly string[], close: string, depth: number): string {
  const padding = open === "{" && items.length > 0 ? " " : "";
  const line = `${open}${padding}${items.join(", ")}${padding}${close}`;
  if (depth + line.length <= lineWidth && !line.includes("\n")) return line;
  return `${open}\n${indent(items.join(",\n"))},\n${close}`;
}
