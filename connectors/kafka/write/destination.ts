// What a subtask writes to under either guarantee: the cluster, and an outbox that knows the topic's rules.

import type { Format } from "../../../dsl/contracts/format.ts";
import type { SinkContext } from "../../../dsl/contracts/sink.ts";
import { FlowError } from "../../../dsl/errors.ts";
import { choice } from "../choice.ts";
import { Cluster } from "../cluster/cluster.ts";
import { compiledForPart } from "../value-format.ts";
import { compressions, compressorOf } from "../wire/batch-layout.ts";
import { Outbox, type SinkOptions } from "./outbox.ts";
import { topicRules } from "./topic-rules.ts";

export interface Destination<T> {
  readonly cluster: Cluster;
  readonly outbox: Outbox<T>;
  /** Looks at the topic again, if that is due. */
  refresh(): Promise<void>;
}

const refreshEvery = 30_000;

export async function openDestination<T>(
  options: SinkOptions<T>,
  format: Format<unknown>,
  context: SinkContext,
): Promise<Destination<T>> {
  const { clock, signal, subtask } = context;
  const { topic } = options;
  if (typeof topic !== "string") throw new FlowError("topic must be the name of one topic.");
  const cluster = await Cluster.open(options, clock, signal);
  const compression = choice(options.compression, "compression", compressions);
  const compressor = compressorOf(cluster.client, compression, "Output cannot be");
  const writer = await format.writer(options.value ? compiledForPart(context) : context.compiledFormat);
  const outbox = new Outbox(options, writer, compressor, await topicRules(cluster, topic), subtask);
  let refreshedAt = clock.now();
  return {
    cluster,
    outbox,
    async refresh() {
      if (clock.now() - refreshedAt < refreshEvery) return;
      outbox.rules = await topicRules(cluster, topic);
      refreshedAt = clock.now();
    },
  };
}
