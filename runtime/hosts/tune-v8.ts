// V8's defaults suit a web page. These settings hold for the whole process, so only a process of our own makes them.

import { setFlagsFromString } from "node:v8";

const flags = [
  // Records wait in batches, so many are still alive at an early collection. V8 then decides that they all live
  // long, makes them in the old generation from there on, and a flow runs at a fraction of its speed.
  "--no-allocation-site-pretenuring",
  // A chain is one loop with all of its callbacks in it, which is more than V8 would inline.
  "--max-inlined-bytecode-size-cumulative=2500",
  // Few records survive a scavenge, so waking other threads to help costs more than they do.
  "--no-parallel-scavenge",
  // Code that runs once for each batch costs more to optimize than that ever saves. Later versions lack the flag.
  ...(process.versions.v8.startsWith("11.") ? ["--interrupt-budget=500000"] : []),
];

export function tuneV8(): void {
  for (const flag of flags) setFlagsFromString(flag);
}
