// What a job tells about itself: its status at any time, and notices as things happen.

import type { Counts } from "../checkpoints/manifest.ts";
import type { Failure } from "../failure.ts";

export type JobState = "starting" | "running" | "restarting" | "stopping" | "stopped" | "finished" | "failed";

/** Counts are those of this run. A record that is replayed after a restart counts once. */
export interface StepStatus extends Counts {
  readonly id: string;
  readonly label: string;
  /** The lowest among its subtasks. Missing before there is one, and after the end of the input. */
  readonly watermark: number | undefined;
  /** In the latest checkpoint. */
  readonly stateBytes: number;
  /** Of the step's chain, summed over its subtasks, since the last restart. */
  readonly busyMillis: number;
  readonly blockedMillis: number;
  /** The user's own metrics, summed over its subtasks. */
  readonly counters: Readonly<Record<string, number>>;
  readonly gauges: Readonly<Record<string, number>>;
}

export interface CheckpointStatus {
  readonly id: number;
  readonly takenAt: number;
  readonly durationMillis: number;
  /** The longest that any subtask was kept from processing. */
  readonly pausedMillis: number;
  readonly writtenBytes: number;
  readonly totalBytes: number;
}

export interface FailureStatus extends Failure {
  readonly at: number;
}

export interface JobStatus {
  readonly flow: string;
  readonly state: JobState;
  readonly startedAt: number;
  /** Read from sources, handed to sinks, too late for their window, and skipped as bad. */
  readonly records: {
    readonly in: number;
    readonly out: number;
    readonly late: number;
    readonly skipped: number;
  };
  readonly restarts: number;
  readonly completedCheckpoints: number;
  readonly steps: readonly StepStatus[];
  /** The most recent ones, oldest first. */
  readonly checkpoints: readonly CheckpointStatus[];
  readonly failures: readonly FailureStatus[];
}

export type Notice =
  | { readonly type: "warning"; readonly message: string; readonly step?: number }
  | { readonly type: "resumed"; readonly checkpoint: number; readonly finished: boolean }
  | { readonly type: "checkpoint"; readonly checkpoint: CheckpointStatus }
  | { readonly type: "restarting"; readonly failure: Failure; readonly delayMillis: number };
