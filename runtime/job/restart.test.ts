import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { simulate } from "../../dist/testing/simulate.js";
import type { RestartPolicy } from "../../dsl/settings.ts";
import type { Failure } from "../failure.ts";
import { restartDecider } from "./restart.ts";

const bug: Failure = { message: "a bug", blame: "user", retry: true };
const outage: Failure = { message: "no connection", blame: "outside", retry: true };
const endless = 5000;

/** The delays until the policy gives up, when each attempt fails after `lasting`. */
function delays(
  policy: RestartPolicy,
  { failure = bug, madeProgress = false, hasWorked = true, lasting = 0, random = 0.5 } = {},
) {
  const decide = restartDecider(policy, () => random);
  const all: number[] = [];
  for (let now = 0; all.length < endless; ) {
    const delay = decide({ failure, madeProgress, hasWorked }, now);
    if (delay === undefined) break;
    all.push(delay);
    now += delay + lasting;
  }
  return all;
}

test("each policy gives its delays, and then gives up", () => {
  expect(delays({ policy: "none" })).toEqual([]);
  expect(delays({ policy: "fixed", attempts: 2, delay: "5s" })).toEqual([5000, 5000]);
  expect(delays({ policy: "exponential" })).toEqual([100, 200, 400]);
  expect(delays({ policy: "exponential", attempts: 4, delay: "1s", maxDelay: "3s" })).toEqual([
    1000, 2000, 3000, 3000,
  ]);
  expect(delays({ policy: "failure-rate", failures: 2, per: "1m" }, { madeProgress: true })).toEqual([
    1000, 1000,
  ]);
});

test("jitter is a fifth either way", () => {
  expect([0, 1].map((random) => delays({ policy: "exponential" }, { random })[0])).toEqual([80, 120]);
});

test("what cannot be got past is never tried again", () => {
  const forever = { policy: "fixed", attempts: Number.POSITIVE_INFINITY } as const;
  expect(delays(forever, { failure: { ...outage, retry: false } })).toEqual([]);
  expect(delays(forever)).toHaveLength(endless);
});

test("an outage is sat out only by a run that has worked", () => {
  expect(delays({ policy: "exponential" }, { failure: outage })).toHaveLength(40);
  expect(delays({ policy: "exponential" }, { failure: outage, hasWorked: false })).toHaveLength(3);
});

test("a job that gets further between rare failures goes on", () => {
  const rare = { madeProgress: true, lasting: 3_600_000 };
  expect(delays({ policy: "exponential" }, rare)).toEqual(Array(endless).fill(100));
  expect(delays({ policy: "failure-rate", failures: 1, per: "1m" }, rare)).toHaveLength(endless);
});

test("a record that always throws ends the job, however slow the attempts and whatever else moves", () => {
  expect(delays({ policy: "failure-rate", failures: 5, per: "1s" }, { lasting: 60_000 })).toHaveLength(5);
  expect(delays({ policy: "exponential" }, { madeProgress: true, lasting: 2000 })).toHaveLength(500);
});

test("an async call that always fails is not excused by the results that overtake it", async () => {
  const flowFile = fileURLToPath(new URL("fixtures/poison.flow.ts", import.meta.url));
  // Four attempts at the job, with two tries in each.
  await expect(simulate(flowFile)).rejects.toThrow(/step "mapAsync" threw try 8$/);
});
