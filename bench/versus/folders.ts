// Where the benchmark finds things, and where it keeps them.

import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const project = fileURLToPath(new URL("../..", import.meta.url));

/** Ignored by git, and safe to delete. */
export const work = join(project, "bench", "work");

export function emptyFolder(...names: string[]): string {
  const folder = join(work, ...names);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  return folder;
}
