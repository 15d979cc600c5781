// Types, values and paths as messages show them.

import type { Schema } from "../../dsl/schema.ts";
import { kindOf } from "./value-kind.ts";

export function fieldPath(path: string, name: string): string {
  if (!/^[\p{ID_Start}_$][\p{ID_Continue}$]*$/u.test(name)) return `${path}[${JSON.stringify(name)}]`;
  return path === "" ? name : `${path}.${name}`;
}

/** `schema` is linked. Only the outer levels are spelled out. */
export function describeType(schema: Schema, depth = 3): string {
  if (depth < 0) return "…";
  const inner = (part: Schema) => describeType(part, depth - 1);
  const list = (part: Schema) => (part.kind === "union" ? `(${inner(part)})[]` : `${inner(part)}[]`);
  switch (schema.kind) {
    case "literal":
      return JSON.stringify(schema.value);
    case "date":
      return "Date";
    case "bytes":
      return schema.class;
    case "array":
      return list(schema.element);
    case "set":
      return `Set<${inner(schema.element)}>`;
    case "map":
      return `Map<${inner(schema.key)}, ${inner(schema.value)}>`;
    case "union":
      return schema.members.map(inner).join(" | ");
    case "tuple": {
      const required = schema.required ?? schema.elements.length;
      const elements = schema.elements.map((part, index) => inner(part) + (index < required ? "" : "?"));
      if (schema.rest) elements.push(`...${list(schema.rest)}`);
      return `[${elements.join(", ")}]`;
    }
    case "object": {
      const name = schema.name ?? schema.class?.exported;
      if (name !== undefined) return name;
      const fields = schema.fields.map(({ name, type }) =>
        type.kind === "literal" ? `${name}: ${inner(type)}` : name,
      );
      if (schema.rest) fields.push(`[key: string]: ${inner(schema.rest)}`);
      return fields.length === 0 ? "{}" : `{ ${fields.join(", ")} }`;
    }
    case "dynamic":
      return schema.declared;
    case "opaque":
      return schema.what;
    default:
      return schema.kind;
  }
}

export function describeValue(value: unknown): string {
  const kind = kindOf(value);
  switch (kind) {
    case "undefined":
    case "null":
    case "boolean":
      return String(value);
    case "number":
    case "bigint":
      return `the ${kind} ${value}`;
    case "string": {
      const text = value as string;
      return `the string ${JSON.stringify(text.length > 40 ? `${text.slice(0, 40)}…` : text)}`;
    }
    case "symbol":
    case "function":
      return `a ${kind}`;
    case "array":
      return `an array of length ${(value as unknown[]).length}`;
    case "object":
      return "a plain object";
    default:
      return `an instance of ${Object.getPrototypeOf(value).constructor?.name || "a class"}`;
  }
}
