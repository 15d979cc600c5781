// Tells a consumer group how far the checkpoints have come, for whoever watches its lag. Recovery never reads
// these offsets, so a failure here is only a warning.

import type { StepContext } from "../../../dsl/contracts/step-context.ts";
import { messageOf } from "../../../dsl/errors.ts";
import { Cluster } from "../cluster/cluster.ts";
import { hasReason } from "../cluster/failure.ts";
import { nameOf, offsetsToCommit } from "../cluster/offsets.ts";
import type { ClusterOptions } from "../options.ts";
import type { Position } from "./splits.ts";

const lastReportWithin = 2000;

export class GroupProgress {
  /** Ends when everything that was noted has been sent, or given up on. It never fails. */
  sent: Promise<void> = Promise.resolve();
  readonly #cluster: Cluster;
  readonly #group: string;
  readonly #context: StepContext;
  /** All are sent each time, which makes up for a failed report and keeps quiet ones from expiring. */
  readonly #positions = new Map<string, Position>();
  #isDue = false;

  /** Its connection outlives the subtask for a moment, so that the last checkpoint is reported too. */
  static async open(options: ClusterOptions, group: string, context: StepContext): Promise<GroupProgress> {
    const ending = new AbortController();
    const progress = new GroupProgress(
      await Cluster.open(options, context.clock, ending.signal),
      group,
      context,
    );
    context.signal.addEventListener("abort", async () => {
      await Promise.race([progress.sent, context.clock.sleep(lastReportWithin, ending.signal)]);
      ending.abort();
    });
    return progress;
  }

  private constructor(cluster: Cluster, group: string, context: StepContext) {
    this.#cluster = cluster;
    this.#group = group;
    this.#context = context;
  }

  /** The positions of one checkpoint go out in one request. */
  note(position: Position): void {
    this.#positions.set(nameOf(position), position);
    if (this.#isDue) return;
    this.#isDue = true;
    this.sent = this.sent.then(() => new Promise(setImmediate)).then(() => this.#send());
  }

  /** For a partition that is gone, which would fail every report. */
  forget(position: Position): void {
    this.#positions.delete(nameOf(position));
  }

  async #send(): Promise<void> {
    const cluster = this.#cluster;
    const offsets = () => offsetsToCommit([...this.#positions.values()].map((it) => ({ ...it, note: "" })));
    const outsider = { generation: -1, member: "" };
    this.#isDue = false;
    try {
      await cluster.patiently(() =>
        cluster.askCoordinator("group", this.#group, {
          doing: `commit offsets to the group "${this.#group}"`,
          api: cluster.client.offsetCommitV8.api,
          with: [this.#group, outsider.generation, outsider.member, null, offsets()],
        }),
      );
    } catch (error) {
      const hint = hasReason(error, "UNKNOWN_MEMBER_ID") ? " Other consumers are using that group." : "";
      if (!this.#context.signal.aborted) this.#context.warn(messageOf(error) + hint);
      cluster.forget();
    }
  }
}
