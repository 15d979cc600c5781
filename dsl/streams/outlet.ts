// The open end of a plan, to which the next step attaches. Every stream class is a typed view of one.

import { FlowError } from "../errors.ts";
import type { Edge, Erased, Operation, Partitioning, Step } from "../plan.ts";
import type { SideOutput } from "../side-output.ts";
import { callSite } from "../site.ts";

export class Outlet {
  readonly #steps: Step[];
  readonly edge: Edge;

  private constructor(steps: Step[], edge: Edge) {
    this.#steps = steps;
    this.edge = edge;
  }

  static add(steps: Step[], method: string, operation: Operation, inputs: readonly Edge[]): Outlet {
    const index = steps.length;
    steps.push({ index, method, operation, inputs, site: callSite() });
    return new Outlet(steps, { from: index, partitioning: { kind: "default" } });
  }

  /** Adds a step that reads this outlet first, and then the others. */
  attach(method: string, operation: Operation, ...others: Outlet[]): Outlet {
    if (others.some((other) => other.#steps !== this.#steps)) {
      throw new FlowError(`${method}() was given a stream of another flow.`);
    }
    const inputs = [this, ...others].map((outlet) => outlet.edge);
    return Outlet.add(this.#steps, method, operation, inputs);
  }

  partitioned(partitioning: Partitioning): Outlet {
    return new Outlet(this.#steps, { ...this.edge, partitioning });
  }

  side(side: SideOutput<Erased>): Outlet {
    return new Outlet(this.#steps, { from: this.edge.from, side, partitioning: { kind: "default" } });
  }

  /** The step that `setting` is meant for. */
  step(setting: string): Step {
    const step = this.#steps[this.edge.from];
    if (step === undefined || this.edge.side !== undefined || this.edge.partitioning.kind !== "default") {
      throw new FlowError(
        `${setting}() belongs right after a step. A side output or a partitioning is not a step: ` +
          "move it to the step before or after.",
      );
    }
    return step;
  }
}
