import * as Effect from "effect/Effect";
import { type Failure, failureOf, storageError } from "../failure.ts";

/** Work on the state folder. It is never cut short, so nothing is still being written once the folder is let go. */
export function storing<A>(doing: string, work: () => Promise<A>): Effect.Effect<A, Failure> {
  return Effect.uninterruptible(
    Effect.tryPromise({ try: work, catch: (error) => failureOf(storageError(error, doing)) }),
  );
}
