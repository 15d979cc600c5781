// Decides, purely, which batches are on their way at the same time. A request takes one batch for each
// partition, so a partition with many needs several requests, and waiting for each in turn would be slow.

import { grouped } from "../cluster/offsets.ts";
import type { PartitionBatch } from "../wire/raw-requests.ts";

/** At most one batch for each partition. */
export type Round = readonly PartitionBatch[];

/** A broker recognises only the last five batches of a producer and partition when they are sent again. */
const mostRounds = 5;
const mostBytes = 8 * 1024 * 1024;

/**
 * Each flight must have arrived before the next one leaves. `begun` are the partitions that already have a batch
 * from this producer. In any other, a broker takes whichever batch comes first, so none may follow that one closely.
 */
export function* flights(batches: readonly PartitionBatch[], begun: Iterable<number>): Generator<Round[]> {
  const known = new Set(begun);
  let queues = grouped(batches, ({ partition }) => partition).map(([, queue]) => queue);
  for (; queues.length > 0; queues = queues.filter((queue) => queue.length > 0)) {
    const rounds: PartitionBatch[][] = [];
    let size = 0;
    for (const queue of queues) {
      if (size >= mostBytes) break;
      const { partition } = queue[0] as PartitionBatch;
      for (const [index, batch] of queue.splice(0, known.has(partition) ? mostRounds : 1).entries()) {
        rounds[index] ??= [];
        rounds[index].push(batch);
        size += batch.bytes.length;
      }
      known.add(partition);
    }
    yield rounds;
  }
}
