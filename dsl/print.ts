// The sinks that keep nothing: `print`, `printToErr` and `discard`.

import { type Sink, sink } from "./contracts/sink.ts";

export function discard<T>(): Sink<T> {
  return sink({ label: "discard", write() {} });
}

export function printer<T>(to: "stdout" | "stderr", label: string | undefined): Sink<T> {
  const prefix = label === undefined ? "" : `${label}> `;
  return sink({
    label,
    write: (records, context) => context.print(records.map((r) => `${prefix}${show(r)}\n`).join(""), to),
  });
}

/** A record on one line, for people to read. */
export function show(record: unknown): string {
  if (typeof record !== "object" || record === null) return String(record);
  return JSON.stringify(record, withoutLoss);
}

function withoutLoss(_name: string, value: unknown): unknown {
  if (typeof value === "bigint") return String(value);
  if (typeof value === "number" && !Number.isFinite(value)) return String(value);
  if (value instanceof Map || value instanceof Set) return [...value];
  return value;
}
