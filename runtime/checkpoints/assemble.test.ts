import { expect, test } from "vitest";
import { assembleStep, noCounts } from "./assemble.ts";

test.each([
  ["highest watermark of a keyed step", { kind: "string" }, "exactly-once", "90"],
  ["lowest watermark of a keyed step that was not aligned", { kind: "string" }, "at-least-once", "10"],
  ["lowest watermark of a step with no key", undefined, "exactly-once", "10"],
])("a checkpoint holds the %s", (_, key, guarantee, stored) => {
  const bySubtask = ["10", "90"].map((watermark) => ({
    counts: noCounts,
    snapshot: { watermark, key, facts: {}, tables: [], values: [] },
  }));
  const step = assembleStep({ id: "step", parallelism: 2 }, bySubtask, {
    countsBefore: noCounts,
    keyGroups: 8,
    guarantee,
  });
  expect(step.watermark).toBe(stored);
});
