// One producer id and epoch. Its batches are numbered, so the broker drops one that is sent twice.

import type { Address } from "../cluster/address.ts";
import type { Cluster, Request } from "../cluster/cluster.ts";
import { requestTimeout } from "../cluster/connection.ts";
import { byLeader, grouped } from "../cluster/offsets.ts";
import { type ProducerIdentity, stamp } from "../wire/batch-builder.ts";
import { type PartitionBatch, type RawProduce, rawProduce } from "../wire/raw-requests.ts";

export interface Transactional {
  readonly id: string;
  readonly timeout: number;
}

/** The broker gives up on its replicas before we give up on the broker. */
const replicationTimeout = requestTimeout - 5000;
const largestRequest = 8 * 1024 * 1024;

export class Producer {
  readonly identity: ProducerIdentity;
  readonly #cluster: Cluster;
  readonly #topic: string;
  readonly #transactionalId: string | null;
  readonly #api: RawProduce;
  readonly #sequences = new Map<number, number>();

  /** With a transactional id, this fences the producer that had it, and settles its open transaction. */
  static async start(cluster: Cluster, topic: string, transactional?: Transactional): Promise<Producer> {
    const { api } = cluster.client.initProducerIdV4;
    const id = transactional?.id ?? null;
    const doing = id === null ? "start a producer" : `start a producer with the transactional id "${id}"`;
    const request = { doing, api, with: [id, transactional?.timeout ?? 0, -1n, -1] } satisfies Request<
      [string | null, number, bigint, number],
      unknown
    >;
    const { producerId, producerEpoch } = await cluster.patiently(async () =>
      id === null
        ? cluster.ask(await cluster.anyBroker(), request)
        : cluster.askCoordinator("transaction", id, request),
    );
    return new Producer(cluster, topic, id, {
      id: producerId,
      epoch: producerEpoch,
      isTransactional: id !== null,
    });
  }

  private constructor(
    cluster: Cluster,
    topic: string,
    transactionalId: string | null,
    identity: ProducerIdentity,
  ) {
    this.identity = identity;
    this.#cluster = cluster;
    this.#topic = topic;
    this.#transactionalId = transactionalId;
    this.#api = rawProduce(cluster.client);
  }

  /** Ends when all replicas have the batches. Calls must not overlap, and none may follow one that failed. */
  async send(batches: readonly PartitionBatch[]): Promise<void> {
    let queues = grouped(batches, ({ partition }) => partition).map(([, queue]) => queue.reverse());
    for (; queues.length > 0; queues = queues.filter((queue) => queue.length > 0)) {
      const round: PartitionBatch[] = [];
      let size = 0;
      for (const queue of queues) {
        if (size >= largestRequest) break;
        const batch = queue.pop() as PartitionBatch;
        const sequence = this.#sequences.get(batch.partition) ?? 0;
        this.#sequences.set(
          batch.partition,
          stamp(this.#cluster.client, batch.bytes, this.identity, sequence),
        );
        size += batch.bytes.length;
        round.push(batch);
      }
      await this.#cluster.patiently(() => this.#sendRound(round));
    }
  }

  async #sendRound(batches: readonly PartitionBatch[]): Promise<void> {
    const topic = this.#topic;
    const sendTo = ([leader, led]: [Address, PartitionBatch[]]) =>
      this.#cluster.ask(leader, {
        doing: `write to the topic "${topic}"`,
        api: this.#api,
        with: [this.#transactionalId, replicationTimeout, topic, led],
      });
    const addressed = batches.map((batch) => ({ ...batch, topic }));
    const requests = (await byLeader(this.#cluster, addressed)).map(sendTo);
    // No request may still be under way when the round is repeated.
    await Promise.allSettled(requests);
    await Promise.all(requests);
  }
}
