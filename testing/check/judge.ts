// Compares a disturbed run with an undisturbed one, and works out whose doing a difference is. One that a race
// inside the flow can also make with no crash says nothing about recovery, and is no counterexample.

import type { FlowUnderTest } from "../harness/flow-under-test.ts";
import { type Played, play, type Script, undisturbed } from "./script.ts";

export interface Difference {
  readonly script: Script;
  readonly expected: Played;
  readonly found: Played;
}

export interface Counterexample extends Difference {
  /** Missing when the disturbed run failed. */
  readonly sink: string | undefined;
  /** Whether two undisturbed runs agree with each other. */
  readonly isRepeatable: boolean;
}

export interface Verdict {
  readonly expected: Played;
  /** The sinks whose output for this input depends on a race. */
  readonly racing: readonly string[];
  readonly counterexample?: Counterexample;
}

/** How many other interleavings are tried before the effort of shrinking, and before raising the alarm. */
const quickProbes = 6;
const lastProbes = 48;
const mostShrinks = 300;

export async function judge(flow: FlowUnderTest, script: Script, sinks: readonly string[]): Promise<Verdict> {
  const expected = await play(flow, undisturbed(script), 0);
  const racing: string[] = [];
  if (expected.error !== undefined) return { expected, racing };
  const first = { script, expected, found: await play(flow, script, 0) };

  for (const sink of first.found.error === undefined ? sinks : [undefined]) {
    if (!differ(expected, first.found, sink)) continue;
    if ((await probe(flow, first, sink, quickProbes)) !== "racing") {
      const smallest = await shrink(flow, first, sink);
      const nature = await probe(flow, smallest, sink, lastProbes);
      const counterexample = { ...smallest, sink, isRepeatable: nature === "repeatable" };
      if (nature !== "racing") return { expected, racing, counterexample };
    }
    racing.push(...(sink === undefined ? sinks : [sink]));
  }
  return { expected, racing };
}

function differ(a: Played, b: Played, sink: string | undefined): boolean {
  const hasFailed = ({ error }: Played): boolean => error !== undefined;
  if (hasFailed(a) !== hasFailed(b)) return true;
  return sink !== undefined && JSON.stringify(a.outputs[sink]) !== JSON.stringify(b.outputs[sink]);
}

/** A race gives the same result whenever its seed is the same. `Math.random()` does not. */
async function probe(
  flow: FlowUnderTest,
  { script, expected }: Difference,
  sink: string | undefined,
  seeds: number,
): Promise<"repeatable" | "racing" | "unrepeatable"> {
  const calm = (seed: number): Promise<Played> => play(flow, undisturbed(script), seed);
  for (let seed = 0; seed <= seeds; seed++) {
    const other = await calm(seed);
    if (!differ(expected, other, sink)) continue;
    for (let round = 0; round < 3; round++) {
      if (differ(expected, await calm(0), sink) || differ(other, await calm(seed), sink))
        return "unrepeatable";
    }
    return "racing";
  }
  return "repeatable";
}

async function shrink(flow: FlowUnderTest, first: Difference, sink: string | undefined): Promise<Difference> {
  let smallest = first;
  let tries = 0;
  for (let hasShrunk = true; hasShrunk; ) {
    hasShrunk = false;
    for (const script of simplerThan(smallest.script)) {
      if (!script.some(({ type }) => type === "crash")) continue;
      if (++tries > mostShrinks) return smallest;
      const expected = await play(flow, undisturbed(script), 0);
      if (expected.error !== undefined) continue;
      const found = await play(flow, script, 0);
      hasShrunk = differ(expected, found, sink);
      if (!hasShrunk) continue;
      smallest = { script, expected, found };
      break;
    }
  }
  return smallest;
}

/** Without a half, then without a quarter, and so on down to one event. Last, with one event made plainer. */
function* simplerThan(script: Script): Generator<Script> {
  for (let size = script.length >> 1; size >= 1; size >>= 1) {
    for (let start = 0; start < script.length; start += size) yield script.toSpliced(start, size);
  }
  for (const [index, event] of script.entries()) {
    if (event.type === "record" && event.wait > 0) yield script.with(index, { ...event, wait: 0 });
    if (event.type === "crash" && event.during !== undefined) yield script.with(index, { type: "crash" });
  }
}
