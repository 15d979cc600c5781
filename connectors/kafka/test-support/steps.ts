// Calls a source or a sink as the engine would, with no job around it.

import { onTestFinished } from "vitest";
import { contextWith } from "../../files/test-support/context.ts";

export const { clock } = contextWith();

export function stepContext(changes = {}) {
  const ending = new AbortController();
  onTestFinished(() => ending.abort());
  return contextWith({ signal: ending.signal, ...changes });
}

export function splitsOf(source, known = []) {
  const positions = new Map(known.map(({ id, start }) => [id, start]));
  return source.splits({ parallelism: 1, known: positions, signal: new AbortController().signal });
}

/** Reads the splits side by side until they end, and gives their records one split after the other. */
export async function readAll(source, splits = undefined, context = stepContext({ restored: true })) {
  const read = async ({ id, start }) => {
    const chunks = [];
    for await (const chunk of source.read(start, { ...context, split: id })) chunks.push(chunk);
    return chunks;
  };
  const chunks = (await Promise.all((splits ?? (await splitsOf(source))).map(read))).flat();
  return { chunks, records: chunks.flatMap((it) => it.records), bad: chunks.flatMap((it) => it.bad) };
}

/** Starts a transactional writer from a checkpoint that holds `restored`. */
export async function startWriter(sink, context, restored = []) {
  const writer = await sink.open(context);
  for (const pending of structuredClone(restored)) await writer.commit(pending);
  await writer.recover();
  const prepare = async (checkpoint, records) => {
    await writer.write(records);
    return writer.prepare(checkpoint);
  };
  const commit = async (checkpoint, records) => {
    const pending = await prepare(checkpoint, records);
    await writer.commit(pending);
    return pending;
  };
  return { writer, prepare, commit };
}
