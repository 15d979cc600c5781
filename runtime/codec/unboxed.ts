/**
 * The same number, as one of V8's small integers if it can be. One that is read as a double is boxed, and the first to
 * be stored in a field makes V8 box that field in every object of the same shape.
 */
export function unboxed(value: number): number {
  const whole = value | 0;
  return whole === value && !Object.is(value, -0) ? whole : value;
}
