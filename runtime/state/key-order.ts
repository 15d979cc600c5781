// The order of the keys of one time.

import type { KeyId } from "../codec/codec.ts";
import { unboxed } from "../codec/unboxed.ts";

/** The order of the keys' stored bytes. The keys of one table are all numbers or all strings. */
export function compareKeys(a: KeyId, b: KeyId): number {
  if (a === b) return 0;
  if (a < b) return -1;
  if (a > b) return 1;
  return Number(Number.isNaN(a)) - Number(Number.isNaN(b));
}

/** It may reuse `keys`. V8 sorts bare keys several times faster than it calls a comparison, and in the same order. */
export function descending(keys: KeyId[]): KeyId[] {
  if (typeof keys[0] === "string") return keys.sort().reverse();
  const numbers = keys as number[];
  const areSmall = numbers.every((key) => (key | 0) === key);
  const ascending = (areSmall ? new Int32Array(numbers) : new Float64Array(numbers)).sort();
  for (let rank = 0; rank < keys.length; rank++)
    keys[keys.length - 1 - rank] = unboxed(ascending[rank] as number);
  return keys;
}
