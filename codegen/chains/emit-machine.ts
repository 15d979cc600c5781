// Writes the actor definition of a chain, with only the states and events that the chain can meet.

import type { Operation } from "../../dsl/plan.ts";
import { block, type ModuleBuilder } from "../module-builder.ts";

const operatorKinds = ["reduce", "process", "window", "intervalJoin", "tableJoin", "match"];

/** Chains that can meet the same events share one definition. */
export function emitMachine(module: ModuleBuilder, kinds: readonly Operation["kind"][]): string {
  const isSource = kinds[0] === "source";
  const canFire = operatorKinds.includes(kinds[0] ?? "");
  const ticks = kinds.some((kind) => kind === "time" || operatorKinds.includes(kind));
  const awaits = kinds.includes("mapAsync");
  const role = isSource ? "source" : canFire ? "operator" : "relay";
  const id = `${role}${ticks && !canFire ? "WithClock" : ""}${awaits ? "WithCalls" : ""}`;
  const invoke = (src: string, onDone: string): string =>
    `invoke: { src: "${src}", input: ${module.runtime("invocation")}, onDone: ${onDone}, onError: "#failed" },`;
  const state = (key: string, lines: readonly (string | false)[]): string =>
    block(`${key}:`, present(lines), ",");

  const aligned = '{ target: "snapshotting", actions: "noteAligned" }';
  const reading = state("reading", [
    'tags: "reading",',
    state("on", [
      isSource ? 'CHUNKS: { actions: "read" },' : 'BATCH: { actions: "process" },',
      !isSource && 'IDLE: { actions: "rest" },',
      ticks && 'TICK: { actions: "tick" },',
      awaits && 'RESULTS: { actions: "sendResults" },',
      canFire && 'BACKLOG: "firing",',
      isSource
        ? `BARRIER: ${aligned},`
        : list("BARRIER", [
            `{ guard: "completesAlignment", ${aligned.slice(2)}`,
            '{ target: ".aligning", actions: ["countBarrier", "hold"] }',
          ]),
    ]),
    'initial: "running",',
    `states: { running: {}${isSource ? "" : ", aligning: {}"}${canFire ? ', asBefore: { type: "history" }' : ""} },`,
  ]);
  const work = state("work", [
    'initial: "reading",',
    state("states", [
      reading,
      canFire &&
        'firing: { tags: "firing", on: { RESUME: { actions: "resume" }, CAUGHT_UP: "reading.asBefore" } },',
      state("snapshotting", [
        state("invoke", [
          'src: "snapshot",',
          `input: ${module.runtime("invocation")},`,
          'onDone: [{ guard: "sawLastBarrier", target: "halted" }, { target: "reading" }],',
          'onError: "#failed",',
        ]),
      ]),
      "halted: {},",
    ]),
  ]);
  const ends = isSource
    ? 'END: "draining",'
    : list("END", ['{ guard: "endsTheInput", target: "draining" }', '{ actions: ["countEnd", "rest"] }']);
  const input = state("input", [
    'initial: "open",',
    state("states", [
      state("open", ['tags: "open",', state("on", [ends])]),
      'draining: { tags: "draining", entry: "fireEverything", on: { DRAINED: "ended" } },',
      'ended: { entry: "announceEnd" },',
    ]),
  ]);

  const definition = [
    `id: ${JSON.stringify(id)},`,
    `context: ${module.runtime("subtaskContext")},`,
    'initial: "restoring",',
    'on: { FAIL: ".failed" },',
    state("states", [
      state("restoring", [invoke("restore", '"active"')]),
      state("active", [
        'type: "parallel",',
        'on: { COMMIT: { actions: "commit" }, CLOSE: "closing" },',
        state("states", [work, input]),
      ]),
      state("closing", [invoke("close", '"closed"')]),
      'closed: { type: "final" },',
      'failed: { id: "failed", type: "final", entry: "reportFailure" },',
    ]),
  ];
  return module.declare(`machine ${id}`, `${id}Machine`, (declared) =>
    block(`const ${declared} = ${module.runtime("subtaskSetup")}.createMachine(`, definition, ");").replace(
      "( {",
      "({",
    ),
  );
}

function list(key: string, items: readonly string[]): string {
  return `${key}: [\n${items.map((item) => `  ${item},\n`).join("")}],`;
}

function present(lines: readonly (string | false)[]): string[] {
  return lines.filter((line) => line !== false);
}
