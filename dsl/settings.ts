// The settings of a run. A flow's options, `run`'s flags and `start`'s options all have this shape.

import type { Duration } from "./duration.ts";

export type RestartPolicy =
  | { readonly policy: "none" }
  | { readonly policy: "fixed"; readonly delay?: Duration; readonly attempts?: number }
  | {
      readonly policy: "exponential";
      readonly delay?: Duration;
      readonly maxDelay?: Duration;
      readonly attempts?: number;
    }
  | {
      readonly policy: "failure-rate";
      readonly failures: number;
      readonly per: Duration;
      readonly delay?: Duration;
    };

export interface FlowOptions {
  /** Values for `env.param`. */
  readonly params?: Readonly<Record<string, string>>;
  readonly parallelism?: number;
  /** Where checkpoints are kept. A run resumes from the newest one there. */
  readonly stateDir?: string;
  /** A savepoint, or one checkpoint's manifest, to start from. */
  readonly from?: string;
  /** Steps, or single `step.cell`s, whose stored state may be left behind. */
  readonly dropState?: readonly string[];
  readonly state?: "heap" | "disk";
  readonly mode?: "streaming" | "batch";
  /** `"at-least-once"` does not hold fast inputs back at a checkpoint, so a restart can count a record twice. */
  readonly guarantee?: "exactly-once" | "at-least-once";
  readonly checkpointEvery?: Duration;
  /** A checkpoint that takes longer fails, and the job restarts. */
  readonly checkpointTimeout?: Duration;
  /** The least time from the end of one checkpoint to the start of the next. */
  readonly checkpointPause?: Duration;
  readonly keepCheckpoints?: number;
  /** The most subtasks that a keyed step can ever have. It is fixed once there is state. */
  readonly keyGroups?: number;
  readonly chaining?: boolean;
  /** The most records in one batch between two chains. Results do not depend on it. */
  readonly batchSize?: number;
  readonly restart?: RestartPolicy;
  /** A thread that does not answer for this long is replaced. */
  readonly hangTimeout?: Duration;
  /** The heap limit of each worker thread, in megabytes. */
  readonly maxHeap?: number;
  /** Serves the dashboard, the JSON API and the metrics. With 0, the system picks a free port. */
  readonly port?: number;
  /** The address that `port` is bound to. Any but the default, 127.0.0.1, needs a token. */
  readonly host?: string;
  /** Further names by which the port is reached, such as that of a proxy. Any other Host header is refused. */
  readonly allowHost?: readonly string[];
}
