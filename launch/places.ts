// Finds the user's own lines in stack traces, and spells them for people.

import { isAbsolute, relative, sep } from "node:path";
import { fileURLToPath } from "node:url";
import type { Frame } from "../dsl/site.ts";

const ownFolder = fileURLToPath(new URL("..", import.meta.url));
const frameLine = /^\s+at (?:async )?(?:[^(]*? \()?(.+):(\d+):(\d+)\)?$/;

export function userFrames(stack: string): Frame[] {
  return stack.split("\n").flatMap((text) => {
    const [, place, line, column] = frameLine.exec(text) ?? [];
    const file = place?.startsWith("file:") ? fileURLToPath(place) : place;
    const frame = { file: file ?? "", line: Number(line), column: Number(column) };
    return isUsers(frame) ? frame : [];
  });
}

export function firstUserFrame(frames: readonly Frame[]): Frame | undefined {
  return frames.find(isUsers);
}

export function spellPlace({ file, line, column }: Frame): string {
  return `${shortPath(file)}:${line}:${column}`;
}

/** Relative to the working folder, if the file is inside it. */
export function shortPath(file: string): string {
  const path = relative(process.cwd(), file);
  return path.startsWith("..") || path === "" ? file : path;
}

function isUsers({ file }: Frame): boolean {
  const isForeign = ["node_modules", "generated"].some((folder) => file.includes(`${sep}${folder}${sep}`));
  return isAbsolute(file) && !file.startsWith(ownFolder) && !isForeign;
}
