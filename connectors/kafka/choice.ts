// Options often come from parameters, past the type checker. A misspelt one must not pass for the default.

import { requireChoice } from "../../dsl/errors.ts";

/** The first of `allowed` is the default. */
export function choice<const Word extends string>(
  given: string | undefined,
  option: string,
  allowed: readonly [Word, ...Word[]],
): Word {
  requireChoice(given, option, allowed);
  return allowed.find((word) => word === given) ?? allowed[0];
}
