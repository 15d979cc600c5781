// Rows, loans and the windows that generated code updates itself give what tables and copies give.

import { fileURLToPath } from "node:url";
import fc from "fast-check";
import { expect, test } from "vitest";
import { simulate } from "../dist/testing/simulate.js";

const flowFile = fileURLToPath(new URL("fixtures/engine/fast-paths.flow.ts", import.meta.url));
const plain = { state: "disk", chaining: false };
const fast = { state: "heap", chaining: true };

const sale = fc.record({
  shop: fc.constantFrom("a", "b", "é", "a shop with a long name"),
  delay: fc.nat(40),
  price: fc.oneof(fc.integer({ min: -3, max: 20 }), fc.constantFrom(0.1, -0, 1e300, Number.NaN)),
});
const histories = fc
  .array(sale, { minLength: 20, maxLength: 200, size: "max" })
  .map((sales) => sales.map(({ shop, delay, price }, index) => ({ shop, at: index - delay, price })));

test("every fast path gives the plain result, also when one restores what the other stored", async () => {
  const stops = fc.array(fc.tuple(fc.nat(200), fc.constantFrom(plain, fast)), { maxLength: 3 });
  await fc.assert(
    fc.asyncProperty(histories, stops, fc.constantFrom(3, 100), async (sales, changes, batchSize) => {
      const restarts = changes
        .map(([after, settings]) => ({ after: after % sales.length, ...settings }))
        .sort((a, b) => a.after - b.after);
      const expected = await simulate(flowFile, { inputs: { sales }, ...plain });
      const actual = await simulate(flowFile, { inputs: { sales }, ...fast, batchSize, restarts });
      expect(actual.outputs).toStrictEqual(expected.outputs);
      expect(actual.records).toEqual(expected.records);
      expect(actual.outputs.reduce).toHaveLength(sales.length);
    }),
    { seed: 1, numRuns: 25 },
  );
});
