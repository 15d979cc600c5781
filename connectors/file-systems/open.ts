// Picks the file system that a path or URL belongs to.

import { resolve } from "node:path";
import { ConnectorError } from "../../dsl/errors.ts";
import type { BrowsableFileSystem } from "./browsable.ts";
import { localFileSystem } from "./local.ts";

/** Two letters at least, so that a Windows drive is not taken for one. */
const urlScheme = /^([a-z][a-z\d+.-]+):\/\//i;

export async function openFileSystem(path: string): Promise<BrowsableFileSystem> {
  const scheme = urlScheme.exec(path)?.[1];
  if (scheme === undefined) return localFileSystem;
  throw new ConnectorError(`Paths that start with ${scheme}:// are not supported. Give a local path.`, {
    retry: false,
  });
}

/** Resolves a local path against the working folder, and leaves a URL alone. */
export function absolutePath(path: string): string {
  return urlScheme.test(path) ? path : resolve(path);
}
