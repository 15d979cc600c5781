// A schema with its references tied into loops, so that code which interprets it needs no scopes.

import type { ClassOrigin, Field, ObjectSchema, Schema } from "../../dsl/schema.ts";

/** The result holds no `scope` and no `ref`. It may be cyclic, and a union's member may be a union. */
export function link(schema: Schema, definitions: Readonly<Record<string, Schema>> = {}): Schema {
  const linked = new Map<string, Schema>();

  function definition(name: string): Schema {
    const target = definitions[name];
    if (target === undefined) throw new Error(`The schema has no definition of ${name}.`);
    if (target.kind === "ref") return definition(target.name);
    const known = linked.get(name);
    if (known !== undefined) return known;
    const pending = {} as Schema;
    linked.set(name, pending);
    return Object.assign(pending, visit(target));
  }

  function visit(part: Schema): Schema {
    switch (part.kind) {
      case "scope":
        return link(part.root, part.definitions);
      case "ref":
        return definition(part.name);
      case "array":
      case "set":
        return { ...part, element: visit(part.element) };
      case "map":
        return { ...part, key: visit(part.key), value: visit(part.value) };
      case "union":
        return { ...part, members: part.members.map(visit) };
      case "tuple":
        return { ...part, elements: part.elements.map(visit), rest: part.rest && visit(part.rest) };
      case "object": {
        const fields = part.fields.map((field) => ({ ...field, type: visit(field.type) }));
        return { ...part, fields, rest: part.rest && visit(part.rest) };
      }
      default:
        return { ...part };
    }
  }

  return visit(schema);
}

/** The types that a value of this linked type can have. None is a union. */
export function alternatives(schema: Schema): Schema[] {
  return schema.kind === "union" ? schema.members.flatMap(alternatives) : [schema];
}

/** The types directly inside a linked type, with fields in their stored order. */
export function partsOf(schema: Schema): readonly Schema[] {
  switch (schema.kind) {
    case "array":
    case "set":
      return [schema.element];
    case "map":
      return [schema.key, schema.value];
    case "union":
      return schema.members;
    case "tuple":
      return schema.elements.concat(schema.rest ?? []);
    case "object":
      return storedOrder(schema)
        .map((field) => field.type)
        .concat(schema.rest ?? []);
    default:
      return [];
  }
}

export function storedOrder(schema: ObjectSchema): Field[] {
  return schema.fields.toSorted((a, b) => (a.name < b.name ? -1 : 1));
}

/** The key of a class in `Classes`. */
export function classId(origin: ClassOrigin): string {
  return `${origin.module}#${origin.exported}`;
}
