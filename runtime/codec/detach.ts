// In V8 a slice keeps its parent string alive, so one short field in state can hold a whole input chunk.

import { explainedOverflow } from "./value-error.ts";
import type { Fields } from "./value-kind.ts";

/** V8 copies anything shorter. */
const shortestSlice = 13;

/** The same text, keeping no other string alive. */
export function detach(text: string): string {
  if (typeof text !== "string" || text.length < shortestSlice) return text;
  // Joining two parts always builds a flat string. Concatenation would only point at them.
  return [text.slice(0, 1), text.slice(1)].join("");
}

const names: Fields = Object.create(null);

/**
 * For a string that cannot be replaced, such as a key of a `Map` that the caller may be iterating. V8
 * copies a property name into its string table, and turns the original into a pointer to that copy.
 */
function detachInPlace(text: string): void {
  if (text.length < shortestSlice) return;
  names[text] = true;
  delete names[text];
}

/** Detaches every string in a value of any type. An object is changed in place, and may be frozen. */
export function detachDynamic<T>(value: T): T {
  if (typeof value === "string") return detach(value) as T;
  if (typeof value !== "object" || value === null) return value;
  // A Set visits what is added while it is iterated, and nothing twice.
  const pending = new Set<object>([value]);
  const keep = (part: unknown) => {
    if (typeof part === "string") detachInPlace(part);
    else if (typeof part === "object" && part !== null) pending.add(part);
  };
  for (const container of pending) detachParts(container, keep);
  return value;
}

function detachParts(container: object, keep: (part: unknown) => void): void {
  if (container instanceof Set) {
    for (const item of container) keep(item);
  } else if (container instanceof Map) {
    for (const [key, item] of container) {
      keep(key);
      if (isLong(item)) container.set(key, detach(item));
      else keep(item);
    }
  } else if (!ArrayBuffer.isView(container)) {
    for (const name of Array.isArray(container) ? container.keys() : Object.keys(container)) {
      const item = (container as Fields)[name];
      if (!isLong(item) || !Reflect.set(container, name, detach(item))) keep(item);
    }
  }
}

function isLong(value: unknown): value is string {
  return typeof value === "string" && value.length >= shortestSlice;
}

/** Generated code assigns without asking whether an object is frozen, and comes here if that threw. */
export function detachFrozen<T>(value: T, error: unknown): T {
  if (error instanceof TypeError) return detachDynamic(value);
  throw explainedOverflow(error);
}
