import type { Plan } from "../../dsl/plan.ts";
import type { CheckpointFiles } from "../checkpoints/checkpoint-files.ts";
import type { Deployment, Packet } from "../hosts/protocol.ts";
import type { SlotHost } from "../hosts/slot-host.ts";

/** Where a subtask runs. Its index is that of its slot. */
export interface Place {
  readonly host: SlotHost;
  readonly deployment: Deployment;
  readonly plan: Plan;
  readonly files: CheckpointFiles;
  readonly chain: number;
  /** To any slot, its own included. */
  send(slot: number, packet: Packet): void;
}

/** How the parts of a subtask that wait for something get back to its actor. */
export interface Owner {
  readonly signal: AbortSignal;
  /** There may be something to do now. */
  wake(): void;
  fail(error: unknown): void;
}
