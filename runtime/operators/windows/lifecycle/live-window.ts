// A window that can grow, or fire more than once, and so has to remember more than its contents.

import type { Codec } from "../../../codec/codec.ts";
import { arrayOf, booleanCodec, numberCodec, optionalOf, structOf } from "../../../codec/composed.ts";
import { dynamicCodec } from "../../../codec/dynamic.ts";

export interface TriggerMemory {
  state: unknown;
  eventTimers: number[];
  clockTimers: number[];
  /** Batch mode has held back a firing. */
  owed: boolean;
}

export interface LiveWindow<C> {
  /** Tells it from its key's other windows, and stays the same when the window grows. */
  readonly id: number;
  start: number;
  end: number;
  /** When it is next looked at, to fire or to expire. A session that has grown since is then put off. */
  deadline: number;
  /** False after a purge. `contents` cannot tell, since an accumulator may be `undefined`. */
  filled: boolean;
  contents: C | undefined;
  trigger: TriggerMemory | undefined;
}

export function liveWindowCodec<C>(contents: Codec<C>): Codec<LiveWindow<C>> {
  const times = arrayOf(numberCodec);
  return structOf({
    id: numberCodec,
    start: numberCodec,
    end: numberCodec,
    deadline: numberCodec,
    filled: booleanCodec,
    contents: optionalOf(contents),
    trigger: optionalOf(
      structOf({ state: dynamicCodec, eventTimers: times, clockTimers: times, owed: booleanCodec }),
    ),
  });
}
