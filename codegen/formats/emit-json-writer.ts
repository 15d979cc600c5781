// The fast JSON writer for one row type: a function for each object and array in it.

import { describesItself, presentMembers } from "../../dsl/contracts/row-type.ts";
import type { ObjectSchema, Schema } from "../../dsl/schema.ts";
import { block, type ModuleBuilder } from "../module-builder.ts";
import { access, declareKeys, hasPlainNames, typeName } from "./source-text.ts";

export function emitJsonWriter(module: ModuleBuilder, row: Schema, name: string): string | undefined {
  return isWritable(row) ? writerOf(module, row, name) : undefined;
}

function isWritable(schema: Schema): boolean {
  if (describesItself(schema)) return true;
  const [only, ...others] = presentMembers(schema);
  if (!only || others.length > 0) return false;
  if (only.kind === "array") return isWritable(only.element);
  if (only.kind !== "object" || only.rest) return false;
  return hasPlainNames(only.fields) && only.fields.every(({ type }) => isWritable(type));
}

/** `undefined` for a type whose values need no function of their own. */
function writerOf(module: ModuleBuilder, schema: Schema, hint: string): string | undefined {
  const [only] = presentMembers(schema);
  if (only?.kind !== "object" && only?.kind !== "array") return undefined;
  const name = typeName(only, hint);
  return module.declare(`json writer ${JSON.stringify(only)}`, `write${name}Json`, (declared) =>
    block(
      `function ${declared}(out: ${module.runtimeType("JsonOutput")}, value: unknown): void`,
      only.kind === "object" ? objectBody(module, only, name) : arrayBody(module, only.element, name),
    ),
  );
}

function write(module: ModuleBuilder, schema: Schema, hint: string, value: string): string {
  const writer = writerOf(module, schema, hint);
  if (writer) return `${writer}(out, ${value});`;
  const [first] = presentMembers(schema);
  const kind = first?.kind === "literal" ? typeof first.value : first?.kind;
  return `out.${kind === "string" || kind === "number" ? kind : "value"}(${value});`;
}

function arrayBody(module: ModuleBuilder, element: Schema, name: string): string[] {
  return [
    "if (!Array.isArray(value)) return out.value(value);",
    "out.openArray();",
    block("for (const element of value)", [
      "out.element();",
      write(module, element, `${name}Element`, "element"),
    ]),
    "out.closeArray();",
  ];
}

function objectBody(module: ModuleBuilder, { fields }: ObjectSchema, name: string): string[] {
  const keys = declareKeys(module, fields, name);
  return [
    'if (typeof value !== "object" || value === null) return out.value(value);',
    "const row = value as Record<string, unknown>;",
    "out.openObject();",
    ...fields.map((field, index) => {
      const value = access("row", field.name);
      return `if (out.key(${keys}, ${index}, ${value})) ${write(module, field.type, `${name} ${field.name}`, value)}`;
    }),
    "out.closeObject();",
  ];
}
