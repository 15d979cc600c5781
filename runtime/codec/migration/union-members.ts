// Which members of the current type a stored type could have turned into.

import type { ObjectSchema, Schema } from "../../../dsl/schema.ts";
import { alternatives, classId } from "../linked-schema.ts";
import { sameFormat } from "../same-format.ts";

/** The members of the same sort as `stored`, whatever they hold, with the likeliest first. */
export function successors(stored: Schema, current: Schema): Schema[] {
  const members = alternatives(current).filter((member) => sameSort(stored, member));
  if (members.length < 2) return members;
  const ranked = members.map((member) => ({ member, distance: distance(stored, member) }));
  return ranked.sort((a, b) => a.distance - b.distance).map(({ member }) => member);
}

/** The type of an optional field or element, which may also be there as `undefined`. */
export function orUndefined(type: Schema): Schema {
  return { kind: "union", members: [type, { kind: "undefined" }] };
}

function sameSort(stored: Schema, current: Schema): boolean {
  if (current.kind === "dynamic") return true;
  switch (stored.kind) {
    case "literal":
      return current.kind === "literal"
        ? current.value === stored.value
        : current.kind === typeof stored.value;
    case "bytes":
      if (current.kind !== "bytes") return false;
      return current.class === stored.class || (stored.class === "Buffer" && current.class === "Uint8Array");
    case "tuple":
      return current.kind === "tuple" || current.kind === "array";
    default:
      return current.kind === stored.kind;
  }
}

function distance(stored: Schema, current: Schema): number {
  if (sameFormat(stored, current)) return -1;
  if (current.kind === "dynamic") return Number.MAX_SAFE_INTEGER;
  return stored.kind === "object" && current.kind === "object" ? objectDistance(stored, current) : 0;
}

/** Another class weighs most, then another discriminant, then each field that is gone. */
function objectDistance(stored: ObjectSchema, current: ObjectSchema): number {
  let total = 0;
  if (stored.class?.exported !== current.class?.exported) total += 1e9;
  else if (stored.class && current.class && classId(stored.class) !== classId(current.class)) total += 1e8;
  for (const { name, type } of stored.fields) {
    const successor = current.fields.find((field) => field.name === name);
    if (successor === undefined) total += 1;
    else if (type.kind === "literal" && successors(type, successor.type).length === 0) total += 1e4;
  }
  return total;
}
