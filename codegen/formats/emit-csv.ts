// The fast CSV reader and writer for one row type. The order of a file's columns is known only when it is read,
// so the reader goes through them and switches on the field.

import { describesItself, mayBeUndefined, presentMembers } from "../../dsl/contracts/row-type.ts";
import type { Field, Schema } from "../../dsl/schema.ts";
import { block, type ModuleBuilder } from "../module-builder.ts";
import { access, buildRow, hasPlainNames, variableOf, wrapped } from "./source-text.ts";

export function emitCsvReader(module: ModuleBuilder, row: Schema, name: string): string | undefined {
  const fields = fixedFields(row);
  if (!fields || (row.kind === "object" && row.class)) return undefined;
  const cases = fields.map(
    (field, index) => `case ${index}: ${variableOf(field, index)} = ${readCell(field, index)}; break;`,
  );
  const build =
    row.kind === "tuple"
      ? [`const row = ${wrapped("[", fields.map(variableOf), "]", 20)};`]
      : buildRow(fields, variableOf);
  const loop = block("while (cells.startRow())", [
    ...fields.map((field, index) => `let ${variableOf(field, index)}: unknown${startValue(field)};`),
    block("for (let column = 0; column < fields.length; column++)", [
      block("switch (fields[column])", [...cases, "default: cells.skip();"]),
    ]),
    "if (!cells.endRow()) return;",
    ...build,
    "rows.add(row);",
  ]);
  return module.declare(`csv reader ${JSON.stringify(row)}`, `read${name}Csv`, (declared) =>
    block(
      `function ${declared}(cells: ${module.runtimeType("CsvCursor")}, rows: ${module.runtimeType("RowList")}): void`,
      ["const { fields } = cells;", loop],
    ),
  );
}

export function emitCsvWriter(module: ModuleBuilder, row: Schema, name: string): string | undefined {
  const fields = fixedFields(row);
  if (!fields?.every(({ type }) => describesItself(type))) return undefined;
  const isTuple = row.kind === "tuple";
  return module.declare(`csv writer ${JSON.stringify(row)}`, `write${name}Csv`, (declared) =>
    block(`function ${declared}(out: ${module.runtimeType("CsvOutput")}, value: unknown): void`, [
      `const row = value as ${isTuple ? "unknown[]" : "Record<string, unknown>"};`,
      ...fields.map((field) => `out.cell(${isTuple ? `row[${field.name}]` : access("row", field.name)});`),
    ]),
  );
}

/** `undefined` unless the type alone says which columns a row has. */
function fixedFields(row: Schema): readonly Field[] | undefined {
  if ((row.kind !== "object" && row.kind !== "tuple") || row.rest) return undefined;
  const fields =
    row.kind === "object" ? row.fields : row.elements.map((type, index) => ({ name: String(index), type }));
  const hasOptionalElements = row.kind === "tuple" && (row.required ?? fields.length) < fields.length;
  return fields.length > 0 && hasPlainNames(fields) && !hasOptionalElements ? fields : undefined;
}

function readCell(field: Field, index: number): string {
  if (field.type.kind === "string" && !field.optional) return `cells.string(${index})`;
  const [only, ...others] = presentMembers(field.type);
  const method =
    others.length === 0 && (only?.kind === "number" || only?.kind === "date") ? only.kind : "other";
  return `cells.${method}(${index})`;
}

/** V8 keeps a number off the heap only if its variable is never `undefined`. */
function startValue(field: Field): string {
  return field.type.kind === "number" && !mayBeUndefined(field) ? " = 0" : "";
}
