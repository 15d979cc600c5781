// Keys hash into groups, and each subtask owns a range of groups. The hash is part of the stored format.

import type { KeyId } from "../codec/codec.ts";

/** From the first group up to, but not including, the second. */
export type GroupRange = readonly [from: number, to: number];

const numberBits = new DataView(new ArrayBuffer(8));

export function groupOf(key: KeyId, groups: number): number {
  return hashOf(key) % groups;
}

export function hashOf(key: KeyId): number {
  return typeof key === "string" ? hashText(key) : hashNumber(key);
}

/** For a hash table. A subtask owns only some key groups, so its hashes agree in their low bits. */
export function spread(hash: number): number {
  return hash ^ (hash >>> 11);
}

export function ownerOf(group: number, groups: number, parallelism: number): number {
  return Math.floor((group * parallelism) / groups);
}

export function rangeOf(subtask: number, groups: number, parallelism: number): GroupRange {
  return [Math.ceil((subtask * groups) / parallelism), Math.ceil(((subtask + 1) * groups) / parallelism)];
}

export function overlap(a: GroupRange, b: GroupRange): GroupRange | undefined {
  const from = Math.max(a[0], b[0]);
  const to = Math.min(a[1], b[1]);
  return from < to ? [from, to] : undefined;
}

/** FNV-1a over the UTF-16 code units. */
function hashText(text: string): number {
  let hash = 0x811c9dc5 | 0;
  for (let i = 0, { length } = text; i < length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return scatter(hash);
}

export function hashNumber(value: number): number {
  if ((value | 0) === value || Number.isNaN(value)) return scatter(value | 0);
  numberBits.setFloat64(0, value);
  return scatter(numberBits.getInt32(0) ^ scatter(numberBits.getInt32(4)));
}

/** MurmurHash3's finalizer, cut to 30 bits so that the result is a small integer everywhere. */
function scatter(bits: number): number {
  let hash = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) & 0x3fffffff;
}
