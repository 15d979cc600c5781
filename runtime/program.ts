// What a generated file exports: the flow, and for each of its chains an actor definition and a fused loop.

import type { AnyStateMachine } from "xstate";
import type { Flow } from "../dsl/flow.ts";
import type { Erased } from "../dsl/plan.ts";
import type { Codec } from "./codec/codec.ts";
import type { Batch } from "./subtask/batch.ts";
import type { ChainContext } from "./subtask/chain-context.ts";

export interface ChainInput {
  /**
   * Returns the index of the first record that it has not handled, which is short of the end when a
   * watermark on the way had more to fire than fits in one go.
   */
  loop(batch: Batch<Erased>, start: number): number;
  /** For an input that can come from another slot. */
  readonly codec?: Codec<Erased>;
}

export interface Chain {
  /** One for each input of the first step. */
  readonly inputs: readonly ChainInput[];
  /** Passes a watermark through the chain. When it returns false, call it again. */
  advance(watermark: number): boolean;
}

export interface ChainProgram {
  readonly machine: AnyStateMachine;
  build(task: ChainContext): Chain;
}

export interface Program {
  readonly flow: Flow;
  readonly chains: readonly ChainProgram[];
}
