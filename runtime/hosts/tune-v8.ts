import { setFlagsFromString } from "node:v8";

/**
 * Records wait in batches, so many are still alive at an early collection. V8 then decides that they all live
 * long, makes them in the old generation from there on, and a flow runs at a fraction of its speed.
 * The setting holds for the whole process, so only a process of our own makes it.
 */
export function tuneV8(): void {
  setFlagsFromString("--no-allocation-site-pretenuring");
}
