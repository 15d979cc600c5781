// How much of the time that a virtual machine wanted was given to others by its host.

import { readFileSync } from "node:fs";

/** Call the result when the work is done, for the share since now. */
export function watchStolenShare(): () => number {
  const before = ticks();
  return () => {
    const after = ticks();
    const stolen = after.stolen - before.stolen;
    return stolen / Math.max(1, stolen + after.used - before.used);
  };
}

function ticks(): { used: number; stolen: number } {
  const [allCores = ""] = readFileSync("/proc/stat", "utf8").split("\n");
  const [, user = 0, nice = 0, system = 0, _idle, _waiting, hard = 0, soft = 0, stolen = 0] = allCores
    .split(/\s+/)
    .map(Number);
  return { used: user + nice + system + hard + soft, stolen };
}
