// Fetches for all partitions of a subtask, with one request at a time for each broker. A partition is in a
// request only while its reader wants more, so a slow flow slows the fetching.

import { type Address, shown } from "../cluster/address.ts";
import type { Cluster } from "../cluster/cluster.ts";
import { brokerError } from "../cluster/failure.ts";
import { grouped, nameOf } from "../cluster/offsets.ts";
import { type FetchedBatches, fetchedBatches } from "../wire/fetched-batches.ts";
import { type FetchedPartition, type RawFetch, rawFetch } from "../wire/raw-requests.ts";
import type { Partition } from "./splits.ts";

interface Wish {
  readonly from: Partition;
  readonly offset: number;
  resolve(fetched: FetchedBatches): void;
  reject(error: unknown): void;
}

const mebibyte = 1024 * 1024;
/** Shared out among a subtask's partitions, each of which holds two fetches at most. */
const budget = 16 * mebibyte;
const largestFetch = 2 * mebibyte;
const longWait = 500;
/** While a partition is busy with its last fetch, the quiet ones must not keep the connection for long. */
const shortWait = 10;

export class Fetcher {
  readonly #cluster: Cluster;
  readonly #api: RawFetch;
  readonly #committedOnly: boolean;
  /** By broker, oldest first, which is the order in which a broker fills a request. */
  readonly #wishes = new Map<string, Set<Wish>>();
  /** The broker that each partition last fetched from. */
  readonly #readers = new Map<Partition, string>();

  constructor(cluster: Cluster, committedOnly: boolean) {
    this.#cluster = cluster;
    this.#api = rawFetch(cluster.client);
    this.#committedOnly = committedOnly;
  }

  /**
   * Waits until the partition has a batch at or after `offset`. A reader passes the same `from` each time, and
   * releases each batch to the cluster's spares when it has read it.
   */
  fetch(leader: Address, from: Partition, offset: number): Promise<FetchedBatches> {
    const broker = shown(leader);
    this.#readers.set(from, broker);
    return new Promise((resolve, reject) => {
      const wishes = this.#wishes.get(broker) ?? new Set();
      wishes.add({ from, offset, resolve, reject });
      if (this.#wishes.has(broker)) return;
      this.#wishes.set(broker, wishes);
      void this.#serve(leader, wishes);
    });
  }

  leave(from: Partition): void {
    this.#readers.delete(from);
  }

  async #serve(leader: Address, wishes: Set<Wish>): Promise<void> {
    try {
      while (wishes.size > 0) {
        // Readers that have just been served get the time to ask again.
        await new Promise(setImmediate);
        const asked = new Map([...wishes].map((it) => [`${it.from.topicId} ${it.from.partition}`, it]));
        for (const answer of await this.#request(leader, [...asked.values()])) {
          const wish = asked.get(`${answer.topicId} ${answer.partition}`);
          if (wish !== undefined && this.#grant(wish, answer)) wishes.delete(wish);
        }
      }
    } catch (error) {
      for (const wish of wishes) wish.reject(error);
    }
    this.#wishes.delete(shown(leader));
  }

  #request(leader: Address, wishes: readonly Wish[]): Promise<FetchedPartition[]> {
    const broker = shown(leader);
    const readers = [...this.#readers.values()].filter((it) => it === broker).length;
    const wait = wishes.length < readers ? shortWait : longWait;
    const partitionMaxBytes = Math.min(largestFetch, Math.ceil(budget / Math.max(1, this.#readers.size)));
    const topics = grouped(wishes, ({ from }) => from.topicId).map(([topicId, its]) => ({
      topicId,
      partitions: its.map(({ from, offset }) => ({
        partition: from.partition,
        currentLeaderEpoch: -1,
        fetchOffset: BigInt(offset),
        lastFetchedEpoch: -1,
        partitionMaxBytes,
      })),
    }));
    const session = { id: 0, epoch: -1 };
    return this.#cluster.ask(leader, {
      doing: "fetch messages",
      api: this.#api,
      with: [wait, 1, budget, this.#committedOnly ? 1 : 0, session.id, session.epoch, topics, [], ""],
      purpose: "fetches",
    });
  }

  /** Whether the answer settles the wish. */
  #grant({ from, offset, resolve, reject }: Wish, { errorCode, bytes, aborted }: FetchedPartition): boolean {
    if (errorCode !== 0) {
      reject(brokerError(this.#cluster.client, errorCode, `read ${nameOf(from)} at offset ${offset}`));
      return true;
    }
    const fetched = fetchedBatches(bytes, aborted, offset, nameOf(from));
    if (fetched.next <= offset) return false;
    for (const batch of fetched.batches) this.#cluster.spares.hold(batch);
    resolve(fetched);
    return true;
  }
}
