// What code generation writes for a format. Connectors only pass it on.

import type { Schema } from "../schema.ts";

/** The row type, with the reader or writer that was generated for it. */
export interface CompiledFormat {
  readonly schema: Schema;
}
