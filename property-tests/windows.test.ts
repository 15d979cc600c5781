// Every kind of window against the model: on out-of-order input, with callbacks that ruin their arguments,
// at any batch size, and with a checkpoint and restore at any point.

import fc from "fast-check";
import { test } from "vitest";
import { inPaneOrder, modelWindows } from "./test-support/window-model.ts";
import { expectSame, runJoins, runWindows } from "./test-support/window-runs.ts";

const parameters = { seed: 5, numRuns: 20 };
const between = (min, max) => fc.integer({ min, max });

/** Times drift upwards from below zero, and each falls up to `disorder` behind. */
function eventsWith(disorder) {
  const step = fc.tuple(fc.constantFrom("a", "b", "c"), between(0, 4), between(0, disorder), between(1, 9));
  return fc.array(step, { maxLength: 50, size: "max" }).map((steps) => {
    let front = -30;
    return steps.map(([key, ahead, behind, value], id) => {
      front += ahead;
      return { id, key, time: front - behind, value };
    });
  });
}

const settings = fc.record({
  seed: fc.nat(),
  batchSize: between(1, 20),
  restarts: fc.tuple(fc.record({ after: between(0, 40), parallelism: between(1, 2) })),
});

const triggers = fc.oneof(
  fc.record({ kind: fc.constant("count"), n: between(1, 4), purge: fc.boolean(), atEnd: fc.boolean() }),
  fc.record({ kind: fc.constant("every"), n: between(2, 8), purge: fc.boolean(), atEnd: fc.constant(true) }),
);

const lengths = {
  size: between(1, 20),
  slide: between(1, 8),
  offset: between(-9, 9),
  outOfOrder: between(0, 6),
};
const lateness = fc.oneof(fc.constant(0), between(1, 20));
const specOf = (kind, fields = {}) => fc.record({ kind: fc.constant(kind), ...lengths, lateness, ...fields });
const neverLate = { lateness: fc.constant(0) };
const tumblingOf = (fields) => specOf("sliding", fields).map((spec) => ({ ...spec, slide: spec.size }));

const summary = ({ key, start, end, events }) => ({ key, start, end, ids: events.map(({ id }) => id) });

function expectModel(outputs, events, spec) {
  const { firings, late } = modelWindows(events, spec);
  expectSame(outputs.process, firings.map(summary));
  expectSame(outputs.add, firings.map(summary));
  expectSame(outputs["late for process"], late);
  expectSame(outputs["late for merge"], late);

  const paned = spec.kind === "sliding" && spec.trigger === undefined;
  const merged = firings.map((firing) =>
    paned ? { ...firing, events: inPaneOrder(firing.events, spec) } : firing,
  );
  expectSame(
    outputs.merge,
    merged.map((firing) => ({ ...summary(firing), time: firing.end - 1 })),
  );

  const total = (records) => records.reduce((sum, { value }) => sum + value, 0);
  expectSame(
    outputs.sum,
    firings.map((firing) => ({ ...firing.events[0], value: total(firing.events) })),
  );

  const unkeyed = events.map((event) => ({ ...event, key: "undefined" }));
  expectSame(outputs.all, modelWindows(unkeyed, spec).firings.map(summary));
}

test.each([
  ["tumbling windows", tumblingOf()],
  ["sliding windows", specOf("sliding")],
  ["sessions", specOf("session", { size: between(1, 8) })],
  ["count windows", specOf("count", { ...neverLate, size: between(1, 9), slide: between(1, 5) })],
  ["sliding windows with a trigger", specOf("sliding", { trigger: triggers })],
  ["sessions with a trigger", specOf("session", { size: between(1, 8), trigger: triggers })],
  ["global windows", specOf("global", { ...neverLate, trigger: fc.option(triggers, { nil: undefined }) })],
])("%s", async (_, specs) => {
  const property = fc.asyncProperty(specs, eventsWith(25), settings, async (spec, events, options) => {
    expectModel((await runWindows(spec, { events }, options)).outputs, events, spec);
  });
  await fc.assert(property, parameters);
});

test("state on disk gives the same results", async () => {
  const trigger = fc.option(triggers, { nil: undefined, freq: 2 });
  const specs = fc.oneof(
    specOf("sliding", { trigger }),
    specOf("session", { trigger }),
    specOf("count", neverLate),
  );
  const property = fc.asyncProperty(specs, eventsWith(25), settings, async (spec, events, options) => {
    expectModel((await runWindows(spec, { events }, { ...options, state: "disk" })).outputs, events, spec);
  });
  await fc.assert(property, { ...parameters, numRuns: 10 });
});

test("batch mode gives each window's final result, and nothing is late", async () => {
  const trigger = fc.option(
    triggers.map((early) => ({ ...early, purge: false, atEnd: true })),
    { nil: undefined },
  );
  const specs = fc.oneof(
    specOf("sliding", { trigger }),
    specOf("session", { trigger }),
    specOf("global", { ...neverLate, trigger }),
  );
  const property = fc.asyncProperty(specs, eventsWith(25), settings, async (spec, events, options) => {
    const { outputs } = await runWindows(spec, { events }, { ...options, mode: "batch" });
    const { firings } = modelWindows(events, { ...spec, outOfOrder: Infinity, trigger: undefined });
    expectSame(outputs.process, firings.map(summary));
    expectSame(outputs["late for process"], []);
  });
  await fc.assert(property, { ...parameters, numRuns: 15 });
});

// Which records are late depends on how two inputs interleave, so here none is.
test("coGroup and windowJoin", async () => {
  const common = { outOfOrder: fc.constant(10), outer: fc.constantFrom(undefined, "left", "right", "full") };
  const specs = fc.oneof(
    specOf("sliding", common),
    specOf("session", { ...common, size: between(1, 5) }),
    specOf("global", { ...common, ...neverLate }),
  );
  const property = fc.asyncProperty(specs, eventsWith(9), settings, async (spec, events, options) => {
    const sides = (all) => ({
      left: all.filter(({ value }) => value < 5),
      right: all.filter(({ value }) => value >= 5),
    });
    const { outputs } = await runJoins(spec, sides(events), options);

    const ascending = (ids) => ids.toSorted((a, b) => a - b);
    const idsOf = (records) => ascending(records.map(({ id }) => id));
    const groups = modelWindows(events, { ...spec, outOfOrder: Infinity })
      .firings.map((firing) => sides(firing.events))
      .map(({ left, right }) => ({ left: idsOf(left), right: idsOf(right) }));
    expectSame(
      outputs.groups.map(({ left, right }) => ({ left: ascending(left), right: ascending(right) })),
      groups,
    );

    const padded = (ids, keeper) =>
      ids.length === 0 && [keeper, "full"].includes(spec.outer) ? [undefined] : ids;
    const pairs = groups.flatMap((group) =>
      padded(group.left, "right").flatMap((left) =>
        padded(group.right, "left").map((right) => ({ left, right })),
      ),
    );
    expectSame(outputs.pairs, pairs);
  });
  await fc.assert(property, parameters);
});
