// The questions that formats, connectors, codecs and code generation all ask of a type.

import type { Field, Schema } from "../schema.ts";

/**
 * The same type with no `scope` or `ref`, so that code which interprets it needs no scopes. Where it recurses,
 * the result is a cycle, and a union's member may be a union.
 */
export function linked(schema: Schema): Schema {
  return linkedWithin({}, schema);
}

function linkedWithin(definitions: Readonly<Record<string, Schema>>, root: Schema): Schema {
  const begun = new Map<string, Schema>();

  function definition(name: string): Schema {
    const target = definitions[name];
    if (target === undefined) throw new Error(`The schema has no definition of ${name}.`);
    if (target.kind === "ref") return definition(target.name);
    const known = begun.get(name);
    if (known !== undefined) return known;
    const pending = {} as Schema;
    begun.set(name, pending);
    return Object.assign(pending, link(target));
  }

  function link(part: Schema): Schema {
    switch (part.kind) {
      case "scope":
        return linkedWithin(part.definitions, part.root);
      case "ref":
        return definition(part.name);
      case "array":
      case "set":
        return { ...part, element: link(part.element) };
      case "map":
        return { ...part, key: link(part.key), value: link(part.value) };
      case "union":
        return { ...part, members: part.members.map(link) };
      case "tuple":
        return { ...part, elements: part.elements.map(link), rest: part.rest && link(part.rest) };
      case "object": {
        const fields = part.fields.map((field) => ({ ...field, type: link(field.type) }));
        return { ...part, fields, rest: part.rest && link(part.rest) };
      }
      default:
        return { ...part };
    }
  }

  return link(root);
}

/** The members of a union, or else the type alone. */
export function membersOf(schema: Schema): Schema[] {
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
