// Seeded randomness as a pure function of a record's index, so that any subtask can make any record.
// Seeded.java is the same for Flink.

const seed = 20_260_308;

/** A whole number from 0 up to `bound`. Each `draw` of one index is independent of the others. */
export function below(bound: number, index: number, draw: number): number {
  let bits = (Math.imul(index, 0x9e3779b1) + Math.imul(draw, 0x7f4a7c15) + seed) | 0;
  bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return ((bits ^ (bits >>> 16)) >>> 1) % bound;
}

export function pick<T>(choices: readonly T[], index: number, draw: number): T {
  return choices[below(choices.length, index, draw)] as T;
}

/** `count` strings of lower-case letters, from `shortest` to `longest`. */
export function words(count: number, shortest: number, longest: number): string[] {
  return Array.from({ length: count }, (_, index) => {
    const length = shortest + below(longest - shortest + 1, index, 0);
    const letters = Array.from({ length }, (_, place) => 97 + below(26, index, longest + place));
    return String.fromCharCode(...letters);
  });
}
