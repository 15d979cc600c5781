// Oracles for values, written without the code under test.

const isObject = (value: unknown): value is object => typeof value === "object" && value !== null;

function hex(value: ArrayBuffer | ArrayBufferView): string {
  const view = ArrayBuffer.isView(value) ? value : new Uint8Array(value);
  return Buffer.from(view.buffer, view.byteOffset, view.byteLength).toString("hex");
}

/**
 * Plain data that is equal for two values exactly when nothing but the order of fields tells them apart.
 * `asKey` also ignores what keys ignore: the sign of zero, undefined fields, and order in sets and maps.
 */
export function picture(value: unknown, asKey = false): unknown {
  const inner = (part: unknown) => picture(part, asKey);
  const sorted = (parts: unknown[]) =>
    parts
      .map((part) => [JSON.stringify(part), part] as const)
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([, part]) => part);
  if (!isObject(value)) return `${typeof value} ${Object.is(value, -0) && !asKey ? "-0" : String(value)}`;
  const type = Object.getPrototypeOf(value)?.constructor.name;
  if (value instanceof Date) return `${type} ${value.getTime()}`;
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) {
    return `${asKey && type === "Buffer" ? "Uint8Array" : type} ${hex(value)}`;
  }
  if (value instanceof Set || value instanceof Map) {
    const items = [...value].map(inner);
    return [type, asKey ? sorted(items) : items];
  }
  const entries = Object.entries(value).filter(
    ([, item]) => !asKey || Array.isArray(value) || item !== undefined,
  );
  return [
    type,
    Array.isArray(value) ? value.length : null,
    sorted(entries.map(([name, item]) => [name, inner(item)])),
  ];
}

/** Every object in the value, itself included. */
export function objectsIn(value: unknown, found = new Set<object>()): Set<object> {
  if (!isObject(value) || found.has(value)) return found;
  found.add(value);
  if (ArrayBuffer.isView(value)) return found.add(value.buffer);
  const parts =
    value instanceof Map ? [...value].flat() : value instanceof Set ? [...value] : Object.values(value);
  for (const part of parts) objectsIn(part, found);
  return found;
}

export function sharedObjects(first: unknown, second: unknown): object[] {
  const theirs = objectsIn(second);
  return [...objectsIn(first)].filter((object) => theirs.has(object));
}

export function deepFreeze<T>(value: T): T {
  for (const object of objectsIn(value)) if (!ArrayBuffer.isView(object)) Object.freeze(object);
  return value;
}
