// The sending end of the way from one subtask to another. It fills batches, and counts those that the
// receiver has not finished yet: that count is what bounds the receiver's mailbox.

import { encodeBatch } from "../codec/batch.ts";
import type { Codec } from "../codec/codec.ts";
import type { ChannelMessage } from "../hosts/protocol.ts";
import { RecordBuffer } from "./record-buffer.ts";

type Stamps = Float64Array<ArrayBuffer>;

const fullBatchesInFlight = 4;
const smallBatchesInFlight = 64;

export class OutputChannel<T> {
  /** Missing when the receiver is in the same slot. */
  readonly codec: Codec<T> | undefined;
  readonly #post: (message: ChannelMessage) => void;
  readonly #batchSize: number;
  readonly #isLocal: boolean;
  readonly #records = new RecordBuffer<T>();
  #stamps: Stamps | undefined;
  /** A receiver in the same slot borrows the stamps. Memory outside the heap is slow to get and to collect. */
  readonly #lent: Stamps[] = [];
  readonly #spare: Stamps[] = [];
  #sentWatermark = Number.NEGATIVE_INFINITY;
  #saidIdle = false;
  #recordsInFlight = 0;
  #batchesInFlight = 0;

  constructor(
    post: (message: ChannelMessage) => void,
    codec: Codec<T> | undefined,
    { batchSize, timed, isLocal }: { batchSize: number; timed: boolean; isLocal: boolean },
  ) {
    this.#post = post;
    this.codec = isLocal ? undefined : codec;
    this.#isLocal = isLocal;
    this.#batchSize = batchSize;
    this.#stamps = timed ? new Float64Array(2 * batchSize) : undefined;
  }

  get hasRoom(): boolean {
    return (
      this.#recordsInFlight < fullBatchesInFlight * this.#batchSize &&
      this.#batchesInFlight < smallBatchesInFlight
    );
  }

  add(record: T, time: number, watermark: number): void {
    this.#records.add(record);
    const { count } = this.#records;
    const stamps = this.#stamps;
    if (stamps !== undefined) {
      stamps[2 * count - 2] = time;
      stamps[2 * count - 1] = watermark;
    }
    if (count === this.#batchSize) this.#sendBatch(watermark);
  }

  flush(watermark: number, idle: boolean): void {
    const wokeUp = this.#saidIdle && !idle;
    if (this.#records.count > 0 || watermark > this.#sentWatermark || wokeUp) this.#sendBatch(watermark);
    if (idle && !this.#saidIdle) this.#post({ type: "idle" });
    this.#saidIdle = idle;
  }

  /** Flush first. */
  signal(message: ChannelMessage): void {
    this.#post(message);
  }

  credit(count: number): void {
    this.#recordsInFlight -= count;
    this.#batchesInFlight--;
    const returned = this.#lent.shift();
    if (returned !== undefined) this.#spare.push(returned);
  }

  #sendBatch(watermark: number): void {
    const { count } = this.#records;
    const taken = this.#records.take();
    const records = this.codec === undefined || count === 0 ? taken : encodeBatch(this.codec, taken);
    this.#sentWatermark = watermark;
    this.#saidIdle = false;
    this.#recordsInFlight += count;
    this.#batchesInFlight++;
    this.#post({ type: "batch", records, count, stamps: this.#takeStamps(count), watermark });
  }

  #takeStamps(count: number): Stamps | undefined {
    const stamps = this.#stamps;
    if (stamps === undefined || !this.#isLocal) return stamps?.slice(0, 2 * count);
    this.#lent.push(stamps);
    this.#stamps = this.#spare.pop() ?? new Float64Array(stamps.length);
    return stamps;
  }
}
