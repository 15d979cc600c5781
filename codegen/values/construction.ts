// Builds an object with its fields in the declared order, for readers and copiers alike.

import type { Field, ObjectSchema } from "../../dsl/schema.ts";
import { type Declarations, isInherited, type Named } from "./declarations.ts";
import { list, propertyName } from "./syntax.ts";
import { typeOf } from "./types.ts";

export interface FieldSource {
  value(field: Field): string;
  /** Whether an optional field is there. */
  present(field: Field): string;
}

/** Statements that declare `variable`. A class's constructor is not called. */
export function construct(
  code: Declarations,
  type: Named<ObjectSchema>,
  variable: string,
  source: FieldSource,
): string[] {
  const { fields, rest, class: origin } = type.schema;
  const name = typeOf(code, type);
  const assignments = (later: readonly Field[]) =>
    later.map((field) => {
      const assignment = code.assign(variable, field.name, source.value(field));
      return field.optional ? `if (${source.present(field)}) ${assignment}` : assignment;
    });
  if (origin)
    return [
      `const ${variable}: ${name} = Object.create(${code.class(origin)}.prototype);`,
      ...assignments(fields),
    ];

  const firstOptional = fields.findIndex((field) => field.optional);
  const leading = firstOptional < 0 ? fields : fields.slice(0, firstOptional);
  const later = fields.slice(leading.length);
  const start = list(
    "{",
    leading.map((field) => `${propertyName(field.name)}: ${source.value(field)}`),
  );
  const complete =
    later.every((field) => field.optional && !isInherited(field.name)) && !(rest && fields.length > 0);
  const declaration = complete
    ? `const ${variable}: ${name} = ${start};`
    : `const ${variable} = ${start} as unknown as ${name};`;
  return [declaration, ...assignments(later)];
}
