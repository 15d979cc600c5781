// The fast JSON reader for one row type: a function for each object and array in it. Keys may come in any order.

import { allows, mayBeUndefined, presentMembers } from "../../dsl/contracts/row-type.ts";
import type { Field, ObjectSchema, Schema } from "../../dsl/schema.ts";
import { block, type ModuleBuilder } from "../module-builder.ts";
import { buildRow, declareKeys, hasPlainNames, literal, typeName, variableOf } from "./source-text.ts";

export function emitJsonReader(module: ModuleBuilder, row: Schema, name: string): string | undefined {
  if (!isReadable(row)) return undefined;
  return module.declare(`json rows ${JSON.stringify(row)}`, `read${name}Lines`, (declared) =>
    block(`function ${declared}(json: ${module.runtimeType("JsonCursor")}, rows: unknown[]): void`, [
      block("while (json.startRow())", [
        `const row = ${readValue(module, row, name)};`,
        "if (!json.endRow()) return;",
        "rows.push(row);",
      ]),
    ]),
  );
}

function isReadable(schema: Schema): boolean {
  const members = presentMembers(schema);
  const [only] = members;
  if (members.length !== 1 || !only || only.kind === "literal") return literalsOf(schema) !== undefined;
  if (only.kind === "array") return isReadable(only.element);
  if (only.kind !== "object") return ["string", "number", "bigint", "boolean", "date"].includes(only.kind);
  return (
    !only.rest &&
    !only.class &&
    hasPlainNames(only.fields) &&
    only.fields.every(({ type }) => isReadable(type))
  );
}

/** The values of a type that is only literals, all of one primitive type. */
function literalsOf(schema: Schema): unknown[] | undefined {
  const values = presentMembers(schema).map((member) =>
    member.kind === "literal" ? member.value : undefined,
  );
  const isUniform = values.every((value) => value !== undefined && typeof value === typeof values[0]);
  return values.length > 0 && isUniform ? values : undefined;
}

function readValue(module: ModuleBuilder, schema: Schema, hint: string, isOptional = false): string {
  const present = readPresent(module, schema, hint);
  if (allows(schema, "null")) return `json.takeNull() ? null : ${present}`;
  return isOptional || allows(schema, "undefined") ? `json.takeNull() ? undefined : ${present}` : present;
}

function readPresent(module: ModuleBuilder, schema: Schema, hint: string): string {
  const literals = literalsOf(schema);
  if (literals) {
    const list = literal(literals);
    const allowed = module.declare(
      `json literals ${list}`,
      `valuesOf${hint}`,
      (name) => `const ${name} = ${list};`,
    );
    return `json.oneOf(json.${typeof literals[0]}(), ${allowed})`;
  }
  const [only = schema] = presentMembers(schema);
  if (only.kind !== "object" && only.kind !== "array") return `json.${only.kind}()`;
  const name = typeName(only, hint);
  const reader = module.declare(`json reader ${JSON.stringify(only)}`, `read${name}Json`, (declared) =>
    block(
      `function ${declared}(json: ${module.runtimeType("JsonCursor")}): unknown`,
      only.kind === "object" ? objectBody(module, only, name) : arrayBody(module, only.element, name),
    ),
  );
  return `${reader}(json)`;
}

function arrayBody(module: ModuleBuilder, element: Schema, name: string): string[] {
  return [
    "const elements: unknown[] = [];",
    block("for (let more = json.firstElement(); more; more = json.nextElement())", [
      `elements.push(${readValue(module, element, `${name}Element`)});`,
    ]),
    "return elements;",
  ];
}

function objectBody(module: ModuleBuilder, { fields }: ObjectSchema, name: string): string[] {
  const keys = declareKeys(module, fields, name);
  const cases = fields.map((field, index) => {
    const read = readValue(module, field.type, typeName(field.type, `${name} ${field.name}`), field.optional);
    return `case ${index}: ${variableOf(field, index)} = ${read}; break;`;
  });
  const isNullIfAbsent = (field: Field): boolean => !mayBeUndefined(field) && allows(field.type, "null");
  const checks = fields.flatMap((field, index) =>
    mayBeUndefined(field) || isNullIfAbsent(field)
      ? []
      : [`if (${variableOf(field, index)} === undefined) return json.surprise();`],
  );
  return [
    ...fields.map(
      (field, index) => `let ${variableOf(field, index)}: unknown${isNullIfAbsent(field) ? " = null" : ""};`,
    ),
    block(
      `for (let field = json.firstField(${keys}); field !== -1; field = json.nextField(${keys}, field))`,
      [block("switch (field)", cases)],
    ),
    ...checks,
    ...buildRow(fields, variableOf),
    "return row;",
  ];
}
