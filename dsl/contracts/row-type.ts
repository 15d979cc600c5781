// The questions that formats and their code generation both ask of a row type.

import type { Field, Schema } from "../schema.ts";

type Definitions = ReadonlyMap<string, Schema>;

/** The same type with no `scope` or `ref`: where it recurses, the result is a cycle. */
export function linked(schema: Schema, definitions: Definitions = new Map()): Schema {
  const link = (inner: Schema): Schema => linked(inner, definitions);
  switch (schema.kind) {
    case "scope": {
      const own = new Map(Object.keys(schema.definitions).map((name) => [name, {} as Schema]));
      for (const [name, definition] of Object.entries(schema.definitions)) {
        Object.assign(own.get(name) ?? {}, linked(definition, own));
      }
      return linked(schema.root, own);
    }
    case "ref":
      return definitions.get(schema.name) ?? { kind: "never" };
    case "array":
    case "set":
      return { ...schema, element: link(schema.element) };
    case "map":
      return { ...schema, key: link(schema.key), value: link(schema.value) };
    case "tuple":
      return { ...schema, elements: schema.elements.map(link), rest: schema.rest && link(schema.rest) };
    case "object": {
      const fields = schema.fields.map((field) => ({ ...field, type: link(field.type) }));
      return { ...schema, fields, rest: schema.rest && link(schema.rest) };
    }
    case "union":
      return { ...schema, members: schema.members.map(link) };
    default:
      return schema;
  }
}

/** The members of a union, or else the type alone. */
export function membersOf(schema: Schema): readonly Schema[] {
  return schema.kind === "union" ? schema.members.flatMap(membersOf) : [schema];
}

/** The members other than `null` and `undefined`. */
export function presentMembers(schema: Schema): readonly Schema[] {
  return membersOf(schema).filter(({ kind }) => kind !== "null" && kind !== "undefined");
}

export function allows(schema: Schema, kind: Schema["kind"]): boolean {
  return schema.kind === "union"
    ? schema.members.some((member) => allows(member, kind))
    : schema.kind === kind;
}

export function mayBeUndefined(field: Field): boolean {
  return field.optional === true || allows(field.type, "undefined");
}

const scalarKinds = new Set(["string", "number", "boolean", "bigint", "date", "literal", "bytes", "dynamic"]);

/** Whether a value of the type is written the same with and without knowing the type. */
export function describesItself(schema: Schema): boolean {
  return presentMembers(schema).every(({ kind }) => scalarKinds.has(kind));
}
