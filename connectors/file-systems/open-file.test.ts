import { once } from "node:events";
import { readdirSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { Worker } from "node:worker_threads";
import { expect, test } from "vitest";
import { openFile } from "./open-file.ts";

const thisFile = fileURLToPath(import.meta.url);

test.runIf(process.platform === "linux")(
  "a thread that ends while it opens files leaves none open",
  async () => {
    const local = new URL("../../dist/connectors/file-systems/local.js", import.meta.url);
    const code = `import("${local}").then(({ localFileSystem }) => {
    for (let n = 0; n < 20; n++) localFileSystem.read(${JSON.stringify(thisFile)}, 0, 1);
    process.exit(7);
  })`;
    const crash = async () => expect(await once(new Worker(code, { eval: true }), "exit")).toEqual([7]);
    await crash();
    const before = readdirSync("/proc/self/fd").length;
    await crash();
    expect(readdirSync("/proc/self/fd").length).toBeLessThanOrEqual(before);
  },
);

test("closing waits for a read, and leaves the descriptor's next owner alone", async () => {
  const file = await openFile(thisFile, "r");
  const reading = file.read(Buffer.alloc(6), 0, 6, 0);
  await file.close();
  expect((await reading).bytesRead).toBe(6);

  const next = await openFile(thisFile, "r");
  await file.close();
  await expect(file.stat()).rejects.toThrow("is closed");
  expect((await next.stat()).size).toBeGreaterThan(0);
  await next.close();
});
