import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { afterAll, expect, test } from "vitest";
import { localFileSystem as disk } from "./local.ts";
import { absolutePath, openFileSystem } from "./open.ts";

const root = mkdtempSync(`${tmpdir()}/millrace-local-`);
afterAll(() => rmSync(root, { recursive: true }));

test("a file is written, renamed, read and removed", async () => {
  await disk.makeFolder(`${root}/a/b`);
  const file = await disk.create(`${root}/a/draft`);
  await file.write(Buffer.from("hello "));
  await file.write(Buffer.from("world"));
  await file.finish();
  await disk.rename(`${root}/a/draft`, `${root}/a/done`);
  await disk.syncFolder(`${root}/a`);

  expect(await disk.list(`${root}/a`)).toEqual([
    { name: "b", isFolder: true },
    { name: "done", isFolder: false },
  ]);
  expect(await disk.size(`${root}/a/done`)).toBe(11);
  expect(Buffer.from(await disk.read(`${root}/a/done`, 6, 100)).toString()).toBe("world");
  expect(await disk.read(`${root}/a/done`, 20, 5)).toHaveLength(0);
  await disk.remove(`${root}/a/done`);
  expect(await disk.size(`${root}/a/done`)).toBeUndefined();
});

test("what is missing is empty, ignored or ENOENT, as the contract says", async () => {
  expect(await disk.list(`${root}/none`)).toEqual([]);
  await disk.remove(`${root}/none`);
  await expect(disk.read(`${root}/none`, 0, 1)).rejects.toMatchObject({ code: "ENOENT" });
  await expect(disk.rename(`${root}/none`, `${root}/other`)).rejects.toMatchObject({ code: "ENOENT" });
});

test("a URL is left alone, and an unknown scheme is refused", async () => {
  expect(absolutePath("out/../in")).toBe(`${process.cwd()}/in`);
  expect(absolutePath("gopher://bucket/in")).toBe("gopher://bucket/in");
  expect(await openFileSystem("in")).toBe(disk);
  await expect(openFileSystem("gopher://bucket/in")).rejects.toThrow("gopher://");
});
