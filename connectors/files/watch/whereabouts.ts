// Finds a watched file again after it has changed: where it was, under a new name, or as a copy.

import { codeOf } from "../../../dsl/errors.ts";
import { nameOf } from "../paths.ts";
import { continues, type FilePosition } from "../read/file-position.ts";
import type { Found, Selection } from "../read/selection.ts";
import type { Lookout } from "./lookout.ts";

export type Whereabouts =
  | (Found & { readonly is: "intact" })
  | (Found & { readonly is: "truncated" })
  | { readonly is: "replaced" | "gone" };

/** `noticed` is the lookout's moment at which the change was seen. */
export async function whereabouts(
  selection: Selection,
  position: FilePosition,
  lookout: Lookout,
  noticed: number,
): Promise<Whereabouts> {
  const { name, identity, modified = 0 } = position;
  const holdsWhatWasRead = async (found: Found): Promise<boolean> =>
    (await unlessGone(continues(selection.file(found.name), position))) === true;

  const facts = await selection.file(name).stat();
  const here = facts?.kind === "file" ? { name, facts } : undefined;
  const stayed = here?.facts.identity === identity;
  if (stayed && (await holdsWhatWasRead(here))) return { ...here, is: "intact" };

  const around = await lookout.around(name, noticed);
  const others = around.filter((found) => found.name !== name);
  const renamed = others.filter((found) => found.facts.identity === identity);
  for (const found of renamed) if (await holdsWhatWasRead(found)) return { ...found, is: "intact" };
  // The search may be older than the latest move.
  const searched = around.find((found) => found.name === name);
  if (searched?.facts.identity !== here?.facts.identity || (await anyMoved(selection, renamed))) {
    return whereabouts(selection, position, lookout, lookout.moment());
  }

  // An editor or rsync saves a file by putting a longer copy in its place.
  if (here !== undefined && !stayed && (await holdsWhatWasRead(here))) return { is: "replaced" };
  // Rotation by `copytruncate` leaves the unread rest in a copy with a similar name.
  const stem = nameOf(selection.file(name).path).replace(/\.[^.]*$/, "");
  const copies = others.filter(
    (found) =>
      position.last.end > 0 &&
      !selection.includes(found.name) &&
      nameOf(found.name).startsWith(stem) &&
      (found.facts.modified ?? 0) >= modified,
  );
  for (const found of copies) if (await holdsWhatWasRead(found)) return { ...found, is: "intact" };
  return stayed ? { ...here, is: "truncated" } : { is: "gone" };
}

async function anyMoved(selection: Selection, files: readonly Found[]): Promise<boolean> {
  for (const { name, facts } of files) {
    if ((await selection.file(name).stat())?.identity !== facts.identity) return true;
  }
  return false;
}

export function isGone(error: unknown): boolean {
  return error instanceof Error && codeOf(error.cause) === "ENOENT";
}

/** A watched file can vanish between any two looks. */
export async function unlessGone<T>(operation: Promise<T>): Promise<T | undefined> {
  try {
    return await operation;
  } catch (error) {
    if (isGone(error)) return undefined;
    throw error;
  }
}
