// In V8 a slice keeps its parent string alive, so one short field in state can hold a whole input chunk.

import { explainedOverflow } from "./value-error.ts";
import type { Fields } from "./value-kind.ts";

/** V8 copies anything shorter. */
const shortestSlice = 13;

const longestShared = 256;
const sharedBits = 12;
/** Recent copies, by a few of their letters. Names and addresses recur, and then state holds each only once. */
const shared = new Array<string>(1 << sharedBits).fill("");
/** While misses outweigh hits by this many, only a sample is looked up. */
const mostMisses = 16_384;
const sampleEvery = 16;
let misses = 0;
let calls = 0;

/** The same text, keeping no other string alive. */
export function detach(text: string): string {
  if (typeof text !== "string" || text.length < shortestSlice) return text;
  calls = (calls + 1) % sampleEvery;
  if (text.length > longestShared || (misses >= mostMisses && calls !== 0)) return copyOf(text);
  const slot = slotOf(text);
  const known = shared[slot] as string;
  if (known === text) {
    misses = Math.max(0, misses - 2);
    return known;
  }
  misses = Math.min(mostMisses, misses + 1);
  const copy = copyOf(text);
  shared[slot] = copy;
  return copy;
}

/** Joining two parts always builds a flat string. Concatenation would only point at them. */
function copyOf(text: string): string {
  return [text.slice(0, 1), text.slice(1)].join("");
}

function slotOf(text: string): number {
  const { length } = text;
  let hash = (length << 16) ^ (text.charCodeAt(0) << 8) ^ text.charCodeAt(length >> 1);
  for (let at = length - 3; at < length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x9e3779b1);
  return hash >>> (32 - sharedBits);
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
