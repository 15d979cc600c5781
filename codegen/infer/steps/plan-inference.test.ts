import { beforeAll, describe, expect, test } from "vitest";
import { inferProject } from "../test-support/inferred-project.ts";

const flow = `
import { flow, items, pattern, session, sideOutput, state, tumbling, type Stream } from "millrace";
interface Reading { sensor: string; at: Date; celsius: number }
interface Limit { sensor: string; max: number }

export default flow("steps", (env) => {
  const late = sideOutput<Reading>("late");
  const notes = sideOutput<{ note: string }>("notes");
  const readings = env
    .from(items<Reading>([])).name("readings")
    .eventTime((r) => r.at).name("timed");
  const limits = env.from(items<Limit>([]));
  const keyed = readings.keyBy((r) => r.sensor);

  const means = keyed.window(tumbling("1m"), { late }).aggregate({
    create: () => ({ sum: 0, count: 0 }),
    add: (acc, r) => ({ sum: acc.sum + r.celsius, count: acc.count + 1 }),
    result: (acc, { key, window }) => ({ sensor: key, start: window.start, mean: acc.sum / acc.count }),
  }).name("means");
  means.side(late).map((r) => r.at).name("lateTimes").print().name("printed");

  const all: Stream<{ count: number }> = readings.windowAll(session("1m")).aggregate({
    create: () => ({ count: 0, sum: 0 }), add: (acc) => acc, merge: (a) => a,
  }).name("all");

  keyed.process({
    state: { last: state.value<Reading>(), seen: state.list<Date>(), by: state.map<[string, number], bigint>() },
    *onRecord(r, ctx) { ctx.emit(notes, { note: "x" }); yield r.celsius; },
    onTimer: () => "timer",
  }).name("process").side(notes).print();

  keyed.connect(limits.broadcast()).process({
    broadcast: { limits: state.map<string, Limit>() },
    onLeft: (r) => r, onRight() {},
  }).name("broadcast");
  keyed.windowJoin(limits.keyBy((l) => l.sensor), tumbling("1m"), (r, l) => ({ r, l }), { outer: "left" }).name("join");
  const anyLate = sideOutput<{ sensor: string }>("anyLate");
  keyed.match(pattern<Reading>().begin("hot"), ({ hot }) => hot[0].at, { late: anyLate }).name("match").side(anyLate).print();
  readings.union(limits).name("union").filter((r) => "max" in r).name("narrowed");
  readings.map((r) => [r.sensor, 1] as const).keyBy((pair) => ({ id: pair[0] })).sum(1).name("sum");
  readings.mapAsync(async (r) => r.sensor.split("")).name("async").flatMap((letters) => letters).name("flat");
});
`;

describe("the types of each step", () => {
  let project: Awaited<ReturnType<typeof inferProject>>;
  beforeAll(async () => {
    project = await inferProject({ "main.flow.ts": flow });
  });

  test("a sound flow has no problems", () => {
    expect(project.problems).toEqual([]);
  });

  test.each([
    ["readings", "Reading"],
    ["timed", "Reading"],
    ["means", "{ sensor: string; start: number; mean: number }"],
    ["lateTimes", "Date"],
    ["printed", "never"],
    ["all", "{ count: number; sum: number }"],
    ["process", "string | number"],
    ["broadcast", "Reading"],
    ["join", "{ r: Reading; l: Limit | undefined }"],
    ["match", "Date"],
    ["union", "Reading | Limit"],
    ["narrowed", "Limit"],
    ["sum", "[string, number]"],
    ["async", "string[]"],
    ["flat", "string"],
  ])("%s sends %s", (name, text) => {
    expect(project.step(name).output.text).toBe(text);
  });

  test("keys, accumulators and side outputs", () => {
    expect(project.step("means")).toMatchObject({
      key: { schema: { kind: "string" } },
      accumulator: { text: "{ sum: number; count: number }" },
      sides: { late: { text: "Reading" } },
    });
    expect(project.step("sum").key?.text).toBe("{ id: string }");
    expect(project.step("join").key?.text).toBe("string");
    expect(project.step("match").sides.anyLate?.text).toBe("Reading");
    expect(project.step("all").key).toBeUndefined();
    expect(project.step("process").sides.notes?.text).toBe("{ note: string }");
  });

  test("cells", () => {
    expect(project.step("process").cells).toMatchObject({
      last: { value: { text: "Reading" } },
      seen: { value: { text: "Date" } },
      by: { key: { text: "[string, number]" }, value: { text: "bigint" } },
    });
    expect(project.step("broadcast").broadcastCells?.limits?.value.text).toBe("Limit");
  });
});
