// A format with no row type is compiled for the records of its stream. When a value is only a part of a
// record, that is the wrong type, and the format does better with none.

import { isDeepStrictEqual } from "node:util";
import type { CompiledFormat } from "../../dsl/contracts/format.ts";
import type { StepContext } from "../../dsl/contracts/step-context.ts";

export function compiledForPart({ compiledFormat, recordType }: StepContext): CompiledFormat | undefined {
  return isDeepStrictEqual(compiledFormat?.schema, recordType) ? undefined : compiledFormat;
}
