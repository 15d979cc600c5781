import { once } from "node:events";
import { readdirSync } from "node:fs";
import { Worker } from "node:worker_threads";
import { expect } from "vitest";

/** `code` runs on a thread and exits with status 7. The first run opens what the process then keeps. Linux only. */
export async function expectCrashToLeaveNoneOpen(code: string): Promise<void> {
  const crash = async () => expect(await once(new Worker(code, { eval: true }), "exit")).toEqual([7]);
  await crash();
  const before = readdirSync("/proc/self/fd").length;
  await crash();
  expect(readdirSync("/proc/self/fd").length).toBeLessThanOrEqual(before);
}
