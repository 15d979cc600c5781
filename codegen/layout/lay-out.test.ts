import { describe, expect, test } from "vitest";
import { buildPlan, flow } from "../../dsl/flow.ts";
import { discard, items, sequence, tumbling } from "../../index.ts";
import { layOut } from "./lay-out.ts";

const same = (value) => value;

function topologyOf(build, settings = {}) {
  return layOut(buildPlan(flow("test", build), same), { parallelism: 1, chaining: true, ...settings });
}

/** As in `sequence map ×2 | reduce discard ×2`. */
function chainsOf(build, settings?) {
  const { chains, steps } = topologyOf(build, settings);
  return chains
    .map((chain) => `${chain.steps.map((index) => steps[index].label).join(" ")} ×${chain.parallelism}`)
    .join(" | ");
}

describe("chains", () => {
  const numbers = (env) => env.from(sequence(1, 9));

  test.each([
    ["forward steps share one", (s) => s.map(same).filter(same), "sequence map filter discard ×2"],
    ["keyBy starts one", (s) => s.keyBy(same).reduce(same), "sequence ×2 | reduce discard ×2"],
    ["so does another parallelism", (s) => s.map(same).parallelism(3), "sequence ×2 | map ×3 | discard ×2"],
    ["so does a partitioning", (s) => s.rebalance().map(same), "sequence ×2 | map discard ×2"],
    ["so does a union", (s) => s.union(s), "sequence ×2 | union discard ×2"],
    ["startNewChain", (s) => s.map(same).startNewChain().filter(same), "sequence ×2 | map filter discard ×2"],
    ["disableChaining", (s) => s.map(same).disableChaining(), "sequence ×2 | map ×2 | discard ×2"],
    [
      "windowAll has one subtask",
      (s) => s.windowAll(tumbling(1)).reduce(same),
      "sequence ×2 | window.reduce ×1 | discard ×2",
    ],
  ])("%s", (_, steps, expected) => {
    expect(chainsOf((env) => steps(numbers(env)).to(discard()), { parallelism: 2 })).toBe(expected);
  });

  test("with chaining off, only the way from a source to its eventTime stays together", () => {
    const build = (env) => numbers(env).map(same).eventTime(same).filter(same).to(discard());
    expect(chainsOf(build, { chaining: false })).toBe("sequence map eventTime ×1 | filter ×1 | discard ×1");
  });

  test("records of a source that cannot split are dealt out, unless a key needs their order", () => {
    const mapped = (env) => env.from(items([1])).map(same);
    expect(chainsOf((env) => mapped(env).print(), { parallelism: 4 })).toBe("items ×1 | map print ×4");
    expect(chainsOf((env) => mapped(env).keyBy(same).print(), { parallelism: 4 })).toBe(
      "items map ×1 | print ×4",
    );
  });
});

test("an unnamed step keeps its id when stateless steps come and go", () => {
  const idsOf = (between) =>
    topologyOf((env) =>
      between(env.from(items([1])))
        .keyBy(same)
        .reduce(same)
        .keyBy(same)
        .reduce(same)
        .print(),
    )
      .steps.filter(({ kind }) => kind === "source" || kind === "reduce")
      .map(({ id }) => id);
  // These ids are in stored checkpoints.
  expect(idsOf(same)).toMatchInlineSnapshot(`
    [
      "items-1b711c",
      "reduce-e1feab",
      "reduce-c99f28",
    ]
  `);
  expect(idsOf((stream) => stream.filter(same).eventTime(same).rebalance().map(same))).toEqual(idsOf(same));
});
