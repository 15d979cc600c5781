// The hashes by which results are compared. Hash.java is the same for Flink.

/** Folds the low 32 bits of the whole part of each number into a hash. */
export function hash(a: number, b: number, c = 0, d = 0, e = 0): number {
  return fold(fold(fold(fold(fold(1, a), b), c), d), e);
}

/** Java's `String.hashCode`. */
export function hashText(text: string): number {
  let result = 0;
  for (let place = 0; place < text.length; place++) {
    result = (Math.imul(result, 31) + text.charCodeAt(place)) | 0;
  }
  return result;
}

/** Reading all of a long filler would cost more than the query that passes it on. */
export function hashPadding(text: string): number {
  return (text.length << 16) | (text.charCodeAt(0) << 8) | text.charCodeAt(text.length - 1);
}

function fold(state: number, value: number): number {
  const mixed = Math.imul(state ^ value, 0x9e3779b1);
  return mixed ^ (mixed >>> 15);
}
