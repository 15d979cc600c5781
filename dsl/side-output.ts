import { FlowError } from "./errors.ts";
import { callSite, type Site } from "./site.ts";

/** Names a second output of a step. Read it with `stream.side(tag)`. */
export interface SideOutput<T> {
  readonly name: string;
  readonly site: Site;
  /** Never set. It lets the type checker refuse a tag of the wrong type. */
  readonly accepts?: (value: T) => void;
}

export function sideOutput<T>(name: string): SideOutput<T> {
  if (name === "") throw new FlowError("A side output needs a name.");
  return { name, site: callSite() };
}
