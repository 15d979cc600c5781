// A format turns bytes into records and back. Code generation writes the part that depends on the row type.

import type { Schema } from "../schema.ts";
import type { Site } from "../site.ts";

/** The row type, with the reader or writer that was generated for it. */
export interface CompiledFormat {
  readonly schema: Schema;
}

export interface Format<T> {
  readonly kind: "text" | "bytes" | "json" | "csv";
  /** The call that made the format, where the row type is asked for. */
  readonly site: Site;
  readonly row?: T;
}
