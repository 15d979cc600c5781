// The copy of Millrace that is running. Flows are checked against its declarations, whatever is installed beside them.

import { createRequire } from "node:module";
import { posix, sep } from "node:path";

const ownRequire = createRequire(import.meta.url);
const manifest: { exports: Record<string, string | { types?: string }> } =
  ownRequire("millrace/package.json");

/** The compiler spells every path with forward slashes. */
export function compilerPath(path: string): string {
  return path.replaceAll(sep, "/");
}

export const ownManifest = compilerPath(ownRequire.resolve("millrace/package.json"));
export const ownDeclarations = posix.join(posix.dirname(ownManifest), "dist/");

export function isOwnModule(specifier: string): boolean {
  return /^millrace(\/|$)/.test(specifier);
}

export function isOwnFile(fileName: string): boolean {
  return fileName.startsWith(ownDeclarations);
}

/** The declaration file of `millrace` or one of its subpaths. */
export function declarationsOf(specifier: string): string | undefined {
  const entry = manifest.exports[specifier.replace("millrace", ".")];
  const file = typeof entry === "object" ? entry.types : undefined;
  return file && posix.join(posix.dirname(ownManifest), file);
}
