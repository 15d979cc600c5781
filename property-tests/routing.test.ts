import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { simulate } from "../dist/testing/simulate.js";

const flowFile = fileURLToPath(new URL("fixtures/engine/routing.flow.ts", import.meta.url));

/** How many records took each path from subtask to subtask. */
function pathsOf(records) {
  const counts = {};
  for (const { path } of records) counts[path.join(">")] = (counts[path.join(">")] ?? 0) + 1;
  return counts;
}

const toAllFour = (each) =>
  Object.fromEntries([0, 1].flatMap((from) => [0, 1, 2, 3].map((to) => [`${from}>${to}`, each])));

test.each([1, 7, 1024])(
  "each partitioning sends records where it says, in batches of %i",
  async (batchSize) => {
    const { outputs } = await simulate(flowFile, { batchSize });
    expect(pathsOf(outputs.forward)).toEqual({ "0>0": 60, "1>1": 60 });
    expect(pathsOf(outputs.rebalance)).toEqual(toAllFour(15));
    expect(pathsOf(outputs.rescale)).toEqual({ "0>0": 30, "0>1": 30, "1>2": 30, "1>3": 30 });
    expect(pathsOf(outputs.broadcast)).toEqual(toAllFour(60));
    expect(pathsOf(outputs.global)).toEqual({ "0>0": 60, "1>0": 60 });
    expect(outputs.custom.map(({ n, path }) => path[1] - Math.floor(n / 30))).toEqual(Array(120).fill(0));
    expect(Object.keys(pathsOf(outputs.shuffle)).sort()).toEqual(Object.keys(toAllFour(0)));
    expect(outputs.shuffle).toHaveLength(120);
  },
);

test("partitionBy cannot choose a subtask that does not exist", async () => {
  await expect(simulate(flowFile, { params: { each: "20" } })).rejects.toThrow(
    /chose subtask 4, but they go from 0 to 3/,
  );
});
