// The sources and sinks that take the place of a flow's own in a test.

import { type Sink, transactionalSink } from "../../dsl/contracts/sink.ts";
import type { Source } from "../../dsl/contracts/source.ts";
import { type Duration, millis } from "../../dsl/duration.ts";
import { copyDynamic } from "../../runtime/codec/dynamic.ts";

/** Among a source's records: lets this much time pass before the next. */
export class Pause {
  readonly millis: number;

  constructor(duration: Duration) {
    this.millis = millis(duration, "A pause");
  }
}

export interface Script {
  /** The most records in the next chunk. */
  chunkSize(): number;
  /** Called before each chunk and before the end. It can wait, or throw. */
  beforeChunk(signal: AbortSignal): Promise<void>;
  reached(source: string, position: number): void;
}

export function scriptedSource(
  name: string,
  input: readonly unknown[],
  script: Script,
): Source<unknown, number> {
  return {
    bounded: true,
    start: 0,
    async *read(start, { clock, signal }) {
      for (let position = start; !signal.aborted; ) {
        script.reached(name, position);
        await script.beforeChunk(signal);
        if (position >= input.length) return;
        const first = input[position];
        const ahead = input.slice(position, position + script.chunkSize());
        const pauseAt = ahead.findIndex((item) => item instanceof Pause);
        const records = pauseAt < 0 ? ahead : ahead.slice(0, pauseAt);
        if (first instanceof Pause) await clock.sleep(first.millis, signal);
        position += first instanceof Pause ? 1 : records.length;
        script.reached(name, position);
        yield { records: records.map(copyDynamic), position };
      }
    },
  };
}

/** What a sink has committed. It outlives every attempt, as an outside system would. */
export class CommittedOutput {
  readonly records: unknown[] = [];
  readonly #prepared = new Map<number, unknown[]>();
  #transactions = 0;

  sink(): Sink<unknown> {
    return transactionalSink({
      open: () => {
        let written: unknown[] = [];
        return {
          write: (records) => {
            for (const record of records) written.push(record);
          },
          prepare: () => {
            if (written.length === 0) return undefined;
            this.#prepared.set(++this.#transactions, written);
            written = [];
            return this.#transactions;
          },
          commit: (transaction: number) => {
            for (const record of this.#prepared.get(transaction) ?? []) this.records.push(record);
            this.#prepared.delete(transaction);
          },
        };
      },
    });
  }
}
