// The public surface of `millrace/testing`.

export type { CheckOptions, CheckReport } from "./check/check.ts";
export { checkExactlyOnce } from "./check/check.ts";
export type { FlowResult, RunFlowOptions, StartFlowOptions, TestClock, TestJob } from "./run-flow.ts";
export { runFlow, startFlow } from "./run-flow.ts";
export { pause } from "./simulation/scripted-source.ts";
