import { expect, it } from "vitest";
import { FlowError } from "./errors.ts";
import { buildPlan, flow } from "./flow.ts";
import { pattern } from "./pattern.ts";
import { sideOutput } from "./side-output.ts";
import { items } from "./sources.ts";

const any = () => true;
const begin = (options?) => pattern().begin("a", any, options);
const matching = (built, options?) =>
  buildPlan(
    flow("test", (env) =>
      env
        .from(items([1]))
        .keyBy(String)
        .match(built, any, options),
    ),
    String,
  );

it.each([
  [/"a" is in the pattern twice/, () => begin().next("a", any)],
  [/does not end in \?/, () => begin().next("b?", any)],
  [/at least 1, but is 0/, () => begin({ times: 0 })],
  [/at least 0, but is 1.5/, () => begin({ times: [1.5, 2] })],
  [/upper end.*at least 3, but is 2/, () => begin({ times: [3, 2] })],
  [/cannot count further/, () => begin({ times: [1, 1e9] })],
  [/consecutive means nothing/, () => begin({ consecutive: true })],
  [/both combinations and greedy/, () => begin({ times: [1, 3], combinations: true, greedy: true })],
  [/has until/, () => begin({ times: [1, 3], until: any })],
  [/cannot have the option times/, () => begin().notNext("b", any, { times: 2 })],
  [/after the optional stage "a"/, () => begin({ times: [0, 2] }).notFollowedBy("b", any)],
  [
    /after the greedy stage "a"/,
    () => begin({ times: [1, 2], greedy: true }).next("b", any, { optional: true }),
  ],
  [/must come before notFollowedBy/, () => begin().notFollowedBy("b", any).notNext("c", any)],
  [/within must be longer than zero/, () => begin().within(0)],
  [/skip must be/, () => pattern({ skip: "past" })],
  [/needs within/, () => matching(begin().notFollowedBy("b", any))],
  [/nothing times out/, () => matching(begin(), { timedOut: sideOutput("timedOut") })],
  [/skips to "x".*are: a/, () => matching(pattern({ skip: { toLast: "x" } }).begin("a", any))],
  [/maxPartialMatches/, () => matching(begin(), { maxPartialMatches: 0 })],
])("refuses a pattern with %s", (message, build) => {
  expect(build).toThrow(message);
  expect(build).toThrow(FlowError);
});

it("leaves a pattern as it was when another is built from it", () => {
  const shared = begin().within("1s");
  const longer = shared.followedBy("b", any).within("5s");
  expect([shared.plan.stages.length, longer.plan.stages.length]).toEqual([1, 2]);
  expect(longer.plan.within).toBe(1000);
});
