// `millrace/rabbitmq`: queues and exchanges, over AMQP 0-9-1.

import type { Format } from "../../dsl/contracts/format.ts";
import type { Sink } from "../../dsl/contracts/sink.ts";
import type { Source } from "../../dsl/contracts/source.ts";
import type { TlsOptions } from "../remote/address.ts";
import type { ReadOptions, WriteOptions } from "./options.ts";
import { brokerSink } from "./sink.ts";
import { queueSource } from "./source.ts";

export type { ReadOptions, TlsOptions, WriteOptions };

export const rabbitmq = {
  /** Reads each message that has an id exactly once, and any other at least once. */
  read<T>(options: ReadOptions, format: Format<T>): Source<T> {
    return queueSource(options, format);
  },

  /** Publishes each record at least once. A repeat has the same message id, so a reader can remove it. */
  write<T>(options: WriteOptions<T>, format: Format<T>): Sink<T> {
    return brokerSink(options, format);
  },
};
