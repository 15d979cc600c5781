// Reads the start of a sample file: in the source's own format where it has one, and else as JSON lines.

import { createReadStream } from "node:fs";
import { createInterface } from "node:readline";
import type { CompiledFormat, Decoded, Format } from "../../dsl/contracts/format.ts";
import { FlowError, messageOf } from "../../dsl/errors.ts";
import type { SourceOperation } from "../../dsl/plan.ts";
import { at } from "../../dsl/topology.ts";
import { type Endpoint, type FlowUnderTest, recordFor } from "../harness/flow-under-test.ts";
import { Lockstep } from "../harness/lockstep.ts";

const mostRecords = 10_000;

export async function readSample(flow: FlowUnderTest, source: Endpoint, path: string): Promise<unknown[]> {
  const { source: real, onBadRecord } = at(flow.compiled.plan.steps, source.index)
    .operation as SourceOperation;
  const parts = real.format && decode(path, real.format, await compiledFormatOf(flow, source));
  const records: unknown[] = [];
  try {
    for await (const { records: more, bad } of parts ?? jsonLines(path, source)) {
      const [first] = onBadRecord === "fail" ? bad : [];
      if (first !== undefined) throw new FlowError(`${first.place}: ${first.reason}`);
      records.push(...more);
      if (records.length >= mostRecords) break;
    }
  } catch (error) {
    throw error instanceof FlowError
      ? error
      : new FlowError(`Could not read the sample ${path}: ${messageOf(error)}`);
  }
  if (records.length === 0) throw new FlowError(`The sample ${path} has no records.`);
  return records;
}

type Part = Pick<Decoded<unknown>, "records" | "bad">;

/** Generated code hands it only to a running source. */
async function compiledFormatOf(flow: FlowUnderTest, source: Endpoint): Promise<CompiledFormat | undefined> {
  const run = new Lockstep(flow, {});
  try {
    await run.settle();
    return run.feed(source).compiledFormat;
  } finally {
    await run.dispose();
  }
}

async function* decode(
  path: string,
  format: Format<unknown>,
  compiled: CompiledFormat | undefined,
): AsyncGenerator<Part> {
  const decoder = (await format.reader(compiled)).stream(path);
  for await (const bytes of createReadStream(path)) yield decoder.push(bytes);
  yield decoder.end();
}

async function* jsonLines(path: string, source: Endpoint): AsyncGenerator<Part> {
  let number = 0;
  for await (const line of createInterface(createReadStream(path))) {
    const place = `${path}:${++number}`;
    if (line.trim() !== "") yield { records: [recordFor(source, parse(line, place), place, true)], bad: [] };
  }
}

function parse(line: string, place: string): unknown {
  try {
    return JSON.parse(line);
  } catch (error) {
    throw new FlowError(`${place} is not JSON: ${messageOf(error)}`);
  }
}
