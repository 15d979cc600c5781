// Runs one loop, given its name and its parameters as JSON, and prints what the loop alone cost.

import { tuneV8 } from "../../runtime/hosts/tune-v8.ts";
import type { Cost } from "../versus/engine.ts";
import { loops } from "./index.ts";

const [name = "", params = ""] = process.argv.slice(2);
tuneV8();
const began = { time: performance.now(), cpu: process.cpuUsage() };
loops[name]?.(JSON.parse(params));
const { user, system } = process.cpuUsage(began.cpu);
const cost: Cost = {
  seconds: (performance.now() - began.time) / 1000,
  cpuSeconds: (user + system) / 1e6,
  peakBytes: process.resourceUsage().maxRSS * 1024,
};
console.log(JSON.stringify(cost));
