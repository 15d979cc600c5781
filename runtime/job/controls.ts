// How the outside reaches a running job. A request waits here while the job is between two attempts.

export interface SavepointRequest {
  readonly folder: string;
  /** Only the job's last checkpoint will do, so that nothing is committed after the savepoint. */
  readonly atEnd: boolean;
  resolve(folder: string): void;
  reject(error: unknown): void;
}

export class Controls {
  stopRequest: { readonly drain: boolean } | undefined;
  #savepoints: SavepointRequest[] = [];
  #closed: Error | undefined;
  readonly #listeners = new Set<() => void>();

  get wantsSavepoint(): boolean {
    return this.#savepoints.some(({ atEnd }) => !atEnd);
  }

  /** With `drain`, the input ends here: every window fires, and the job cannot be resumed. */
  stop(drain: boolean): void {
    this.stopRequest = { drain };
    this.#changed();
  }

  savepoint(folder: string, atEnd = false): Promise<string> {
    return new Promise((resolve, reject) => {
      if (this.#closed !== undefined) return reject(this.#closed);
      this.#savepoints.push({ folder, atEnd, resolve, reject });
      this.#changed();
    });
  }

  /** The requests that a checkpoint which begins now can serve. They stay here until they are `served`. */
  savepointsWanted(): readonly SavepointRequest[] {
    return [...this.#savepoints];
  }

  served(request: SavepointRequest): void {
    this.#savepoints = this.#savepoints.filter((other) => other !== request);
  }

  /** Calls `listener` now and at each new request, until the returned function is called. */
  listen(listener: () => void): () => void {
    this.#listeners.add(listener);
    listener();
    return () => this.#listeners.delete(listener);
  }

  close(): void {
    this.#closed = new Error("The job ended before it could take the savepoint.");
    for (const request of this.#savepoints.splice(0)) request.reject(this.#closed);
  }

  #changed(): void {
    for (const listener of [...this.#listeners]) listener();
  }
}
