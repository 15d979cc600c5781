// What codecs ask of a linked schema, which is one whose references have been tied into loops.

import { type Schema, storedOrder } from "../../dsl/schema.ts";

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
