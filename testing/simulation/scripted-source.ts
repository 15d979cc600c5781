// A source that plays a list of records and pauses, at a pace that its script sets.

import type { Source } from "../../dsl/contracts/source.ts";
import { type Duration, millis } from "../../dsl/duration.ts";
import { copyDynamic } from "../../runtime/codec/dynamic.ts";

export class Pause {
  readonly millis: number;

  constructor(duration: Duration) {
    this.millis = millis(duration, "A pause");
  }
}

/** Among a source's `inputs`: lets this much time pass on the clock. */
export function pause(duration: Duration): unknown {
  return new Pause(duration);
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
