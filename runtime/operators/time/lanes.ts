// How far each split has come in event time. A time step that is not chained to a source has one lane.

export interface Lane {
  readonly split: string;
  newest: number;
  /** On the subtask's clock that stands still while it is blocked downstream. */
  heardAt: number;
  idle: boolean;
}

export class Lanes {
  readonly #live = new Map<string, Lane>();
  /** The newest time of any lane that has ended. */
  #newestEnded = Number.NEGATIVE_INFINITY;

  get(split: string): Lane | undefined {
    return this.#live.get(split);
  }

  all(): Lane[] {
    return [...this.#live.values()];
  }

  add(split: string, newest: number, now: number): void {
    this.#live.set(split, { split, newest, heardAt: now, idle: false });
  }

  end(split: string): void {
    this.#newestEnded = Math.max(
      this.#newestEnded,
      this.#live.get(split)?.newest ?? Number.NEGATIVE_INFINITY,
    );
    this.#live.delete(split);
  }

  /** The newest time of the slowest lane that is not idle, or infinity when there is none. */
  slowest(except?: Lane): number {
    let slowest = Number.POSITIVE_INFINITY;
    for (const lane of this.#live.values()) {
      if (lane !== except && !lane.idle && lane.newest < slowest) slowest = lane.newest;
    }
    return slowest;
  }

  newest(): number {
    let newest = this.#newestEnded;
    for (const lane of this.#live.values()) newest = Math.max(newest, lane.newest);
    return newest;
  }
}
