import type { Schema } from "../dsl/schema.ts";

/** A stored type, spelled much as TypeScript would. */
export function spellSchema(schema: Schema): string {
  switch (schema.kind) {
    case "date":
      return "Date";
    case "bytes":
      return schema.class;
    case "literal":
      return JSON.stringify(schema.value);
    case "array":
      return schema.element.kind === "union"
        ? `(${spellSchema(schema.element)})[]`
        : `${spellSchema(schema.element)}[]`;
    case "set":
      return `Set<${spellSchema(schema.element)}>`;
    case "map":
      return `Map<${spellSchema(schema.key)}, ${spellSchema(schema.value)}>`;
    case "tuple": {
      const rest =
        schema.rest === undefined ? [] : [`...${spellSchema({ kind: "array", element: schema.rest })}`];
      return `[${[...schema.elements.map(spellSchema), ...rest].join(", ")}]`;
    }
    case "object": {
      const fields = schema.fields.map(
        ({ name, optional, type }) => `${name}${optional ? "?" : ""}: ${spellSchema(type)}`,
      );
      const rest = schema.rest === undefined ? [] : [`[name: string]: ${spellSchema(schema.rest)}`];
      return `{ ${[...fields, ...rest].join("; ")} }`;
    }
    case "union":
      return schema.members.map(spellSchema).join(" | ");
    case "scope":
      return spellSchema(schema.root);
    case "ref":
      return schema.name;
    case "dynamic":
      return schema.declared;
    default:
      return schema.kind;
  }
}
