import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { matchesOf, splitLate } from "./test-support/pattern-model.ts";
import {
  recordedRows,
  recording,
  rescaled,
  rows,
  run,
  settings,
  unordered,
} from "./test-support/row-runs.ts";

function match(shape, input, outOfOrder, setting?) {
  return run("patterns", { rows: input }, { shape: JSON.stringify(shape), outOfOrder }, setting);
}

describe("gives what Flink gave", () => {
  const low = (options?) => ({ by: "begin", when: "low", ...options });
  const high = (by) => ({ by, when: "high" });

  it.each([
    ["consecutive", { stages: [low({ times: 3, consecutive: true })] }],
    ["skip-past-last", { stages: [low({ times: 3, consecutive: true })], skip: "pastLast" }],
    ["times", { stages: [low({ times: 3 })] }],
    ["next", { stages: [low(), high("next")] }],
    ["followed-by", { stages: [low(), high("followedBy")] }],
    ["followed-by-any", { stages: [low(), high("followedByAny")] }],
    ["not-followed-by", { stages: [low(), { by: "notFollowedBy", when: "middle" }, high("followedBy")] }],
    ["one-or-more", { stages: [low({ times: [1, null], consecutive: true }), high("next")] }],
  ])("for match-%s", async (name, shape) => {
    const { outputs } = await match({ ...shape, within: 1000 }, recordedRows("left"), 300, rescaled);
    const last = shape.stages.length === 3 ? "c" : "b";
    const expected = recording(`match-${name}`).output.map(({ a, b }) =>
      [...a.map((id) => `a${id}`), ...b.map((id) => last + id)].join(" "),
    );
    expect(unordered(outputs.matches)).toEqual(unordered(expected));
  });

  // Flink 2.3.0 read the first 150 rows of events.csv, whose times are multiples of 10 ms. Its watermark
  // moved in steps of 10 ms, so that each timeout had a step of its own.
  it.each(recording("match-shapes"))("for $name", async ({ shape, output, timedOut }) => {
    const { outputs } = await match(shape, recordedRows("events").slice(0, 150), 300, rescaled);
    expect(unordered(outputs.matches)).toEqual(unordered(output));
    expect(unordered(outputs.timedOut ?? [])).toEqual(unordered(timedOut));
  });
});

describe("agrees with the model", () => {
  const when = fc.constantFrom("low", "high", "odd", "any", "rising", "above");
  const by = fc.constantFrom("next", "followedBy", "followedByAny");
  const counted = fc.constantFrom(2, [1, 2], [0, 2], [1, null], [2, null]).map((times) => ({ times }));
  const repeats = fc.constantFrom({}, { consecutive: true }, { combinations: true }, { optional: true });
  const options = fc.oneof(
    fc.constantFrom({}, { optional: true }),
    fc.tuple(counted, repeats).map((parts) => Object.assign({}, ...parts)),
  );
  const stage = fc.tuple(by, when, options).map(([by, when, options]) => ({ by, when, ...options }));
  const single = fc.record({ by, when });
  const negation = (by) =>
    fc.record({ by: fc.constant(by), when: fc.constantFrom("middle", "odd", "above") });
  const within = fc.integer({ min: 1, max: 14 });
  const certain = fc.record({
    by: fc.constantFrom("next", "followedBy"),
    when,
    times: fc.constantFrom(1, 2),
  });

  it.each([
    ["repeated and optional stages", { stages: fc.array(stage, { minLength: 1, maxLength: 3 }), within }],
    [
      "negations",
      {
        stages: fc.oneof(
          fc.tuple(single, negation("notNext"), single),
          fc.tuple(single, negation("notFollowedBy"), single),
          fc.tuple(single, negation("notFollowedBy"), single, single),
          fc.tuple(single, single, negation("notFollowedBy")),
        ),
        within,
      },
    ],
    [
      "skip rules",
      {
        stages: fc.tuple(certain, certain),
        skip: fc.constantFrom("toNext", "pastLast", { toFirst: "b" }, { toLast: "a" }, { toLast: "b" }),
        within,
      },
    ],
  ])("for %s", async (_, parts) => {
    const shapes = fc.record(parts).map(({ stages: [first, ...rest], ...shape }) => ({
      ...shape,
      stages: [{ ...first, by: "begin" }, ...rest],
    }));
    const property = fc.asyncProperty(
      shapes,
      rows(8),
      fc.nat(8),
      settings,
      async (shape, input, wait, setting) => {
        const { outputs, records } = await match(shape, input, wait, setting);
        const { onTime, late } = splitLate(input, wait);
        expect(unordered(outputs.matches)).toEqual(unordered(matchesOf(shape, onTime)));
        expect(unordered(outputs.late)).toEqual(unordered(late));
        expect(records.late).toBe(late.length);
      },
    );
    await fc.assert(property, { seed: 4, numRuns: 20 });
  });
});
