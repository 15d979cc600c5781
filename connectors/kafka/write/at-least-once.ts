// Sends output as it comes, and waits for the brokers at each checkpoint. What arrives during one request goes
// out with the next, so batches grow with the load.

import type { SinkContext, Writer } from "../../../dsl/contracts/sink.ts";
import type { Destination } from "./destination.ts";
import type { Producer } from "./producer.ts";

const mostWaitingBytes = 4 * 1024 * 1024;

export class AtLeastOnceWriter<T> implements Writer<T> {
  readonly #destination: Destination<T>;
  readonly #producer: Producer;
  /** A failed one stays, and fails the checkpoint that it asks for. */
  #sending: Promise<void> = Promise.resolve();
  #isSending = false;

  constructor(destination: Destination<T>, producer: Producer) {
    this.#destination = destination;
    this.#producer = producer;
  }

  async write(records: T[], context: SinkContext): Promise<void> {
    const { outbox } = this.#destination;
    if (outbox.bytes >= mostWaitingBytes) await this.#sending;
    outbox.add(records, context.clock.now());
    if (this.#isSending) return;
    this.#isSending = true;
    this.#sending = this.#sendAll();
    this.#sending.catch(() => context.requestCheckpoint());
  }

  async flush(): Promise<void> {
    await this.#sending;
    await this.#destination.refresh();
  }

  async #sendAll(): Promise<void> {
    const { outbox } = this.#destination;
    while (outbox.bytes > 0) {
      const batches = outbox.take();
      await this.#producer.send(batches);
      outbox.reuse(batches);
    }
    this.#isSending = false;
  }
}
