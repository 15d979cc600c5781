// The life of one attempt at a job, as a pure machine: it names what has to be done, and `attempt.ts` does it.
// One checkpoint is under way at a time, and one that fails ends the attempt.

import { assign, setup } from "xstate";

export type JobEvent =
  /** From one subtask each. */
  | { type: "RESTORED" | "ENDED" | "ACKNOWLEDGED" | "CLOSED" }
  /** The interval has passed, or someone has asked for a checkpoint. */
  | { type: "DUE" }
  | { type: "PUBLISHED" }
  | { type: "STOP"; drain: boolean };

export type JobAction = "begin" | "drain" | "schedule" | "trigger" | "publish" | "commit" | "close";

export interface JobContext {
  readonly subtasks: number;
  /** How many subtasks have answered in the current state. */
  readonly answers: number;
  readonly ended: number;
  readonly due: boolean;
  readonly stop: "no" | "now" | "drain";
  /** Of the checkpoint that is under way: nothing follows it, and the whole input is behind it. */
  readonly last: boolean;
  readonly finished: boolean;
}

const elsewhere = (): void => {};

export const jobMachine = setup({
  types: {} as { context: JobContext; events: JobEvent; input: { subtasks: number } },
  guards: {
    isLastAnswer: ({ context }) => context.answers + 1 === context.subtasks,
    needsCheckpoint: ({ context }) =>
      context.due || context.stop === "now" || context.ended === context.subtasks,
    wasLast: ({ context }) => context.last,
    drains: ({ event }) => event.type === "STOP" && event.drain,
    wasToldToDrain: ({ context }) => context.stop === "drain",
  },
  actions: {
    countAnswer: assign({ answers: ({ context }) => context.answers + 1 }),
    awaitAnswers: assign({ answers: 0 }),
    planCheckpoint: assign(({ context }) => {
      const finished = context.ended === context.subtasks;
      return { due: false, finished, last: finished || context.stop === "now" };
    }),
    begin: elsewhere,
    drain: elsewhere,
    schedule: elsewhere,
    trigger: elsewhere,
    publish: elsewhere,
    commit: elsewhere,
    close: elsewhere,
  },
}).createMachine({
  id: "job",
  context: ({ input }) => ({
    ...input,
    answers: 0,
    ended: 0,
    due: false,
    stop: "no",
    last: false,
    finished: false,
  }),
  initial: "restoring",
  on: {
    ENDED: { actions: assign({ ended: ({ context }) => context.ended + 1 }) },
    DUE: { actions: assign({ due: true }) },
    STOP: [{ guard: "drains", actions: "drain" }, { actions: assign({ stop: "now" }) }],
  },
  states: {
    restoring: {
      on: {
        RESTORED: [{ guard: "isLastAnswer", target: "starting" }, { actions: "countAnswer" }],
        // Nothing has been read yet, so there is nothing to checkpoint.
        STOP: [{ guard: "drains", actions: assign({ stop: "drain" }) }, { target: "done" }],
      },
    },
    starting: {
      entry: "begin",
      always: [{ guard: "wasToldToDrain", target: "running", actions: "drain" }, { target: "running" }],
    },
    running: {
      entry: "schedule",
      always: { guard: "needsCheckpoint", target: "checkpointing" },
    },
    checkpointing: {
      entry: ["planCheckpoint", "awaitAnswers", "trigger"],
      on: { ACKNOWLEDGED: [{ guard: "isLastAnswer", target: "publishing" }, { actions: "countAnswer" }] },
    },
    publishing: {
      entry: "publish",
      on: {
        PUBLISHED: [
          { guard: "wasLast", target: "closing" },
          { target: "running", actions: "commit" },
        ],
      },
    },
    closing: {
      entry: ["awaitAnswers", "close"],
      on: { CLOSED: [{ guard: "isLastAnswer", target: "done" }, { actions: "countAnswer" }] },
    },
    done: { type: "final" },
  },
});
