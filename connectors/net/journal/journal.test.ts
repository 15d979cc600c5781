import { once } from "node:events";
import { readdirSync } from "node:fs";
import { Worker } from "node:worker_threads";
import { expect, test } from "vitest";
import { Project } from "../../../cli/test-support/project.ts";

test.runIf(process.platform === "linux")(
  "a thread that ends while it starts a file leaves none open",
  async () => {
    const { folder } = new Project();
    const built = new URL("../../../dist/connectors/net/journal/journal.js", import.meta.url);
    const code = `import("${built}").then(async ({ Journal }) => {
    const entries = [{ kind: "data", bytes: Buffer.from("a") }];
    for (let n = 0; n < 20; n++) new Journal(${JSON.stringify(folder)}, 1024).append(entries);
    for (let turn = 0; turn < 10; turn++) await undefined;
    process.exit(7);
  })`;
    const crash = async () => expect(await once(new Worker(code, { eval: true }), "exit")).toEqual([7]);
    await crash();
    const before = readdirSync("/proc/self/fd").length;
    await crash();
    expect(readdirSync("/proc/self/fd").length).toBeLessThanOrEqual(before);
  },
);
