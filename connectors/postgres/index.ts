// The public surface of `millrace/postgres`.

import type { Sink } from "../../dsl/contracts/sink.ts";
import { tableSink, type WriteOptions } from "../sql/write/sink.ts";
import { postgresDialect } from "./dialect.ts";

export type { WriteOptions };

export const postgres = {
  /** Inserts or upserts each record exactly once, with a column for each field. */
  write<T>(options: WriteOptions): Sink<T> {
    return tableSink(postgresDialect, options);
  },
};
