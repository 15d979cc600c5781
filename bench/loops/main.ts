// Runs one loop, given its name and its parameters as JSON, and prints what the loop alone cost.

import { tuneV8 } from "../../runtime/hosts/tune-v8.ts";
import type { Cost } from "../versus/engine.ts";
import { loops } from "./index.ts";

async function main([name = "", params = ""]: string[]): Promise<void> {
  const began = { time: performance.now(), cpu: process.cpuUsage() };
  await loops[name]?.(JSON.parse(params));
  const { user, system } = process.cpuUsage(began.cpu);
  const cost: Cost = {
    seconds: (performance.now() - began.time) / 1000,
    cpuSeconds: (user + system) / 1e6,
    peakBytes: process.resourceUsage().maxRSS * 1024,
  };
  console.log(JSON.stringify(cost));
}

tuneV8();
void main(process.argv.slice(2));
