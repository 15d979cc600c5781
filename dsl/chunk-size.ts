// How many records a source hands over at once. While a flow is quick with its chunks, larger ones save turns and
// hold up nothing.

const smallest = 1024;
const quickMillis = 8;

export class ChunkSize {
  records = smallest;
  readonly #largest: number;

  constructor(largest: number) {
    this.#largest = largest;
  }

  /** How long the flow took to ask for more. */
  took(millis: number): void {
    const next = millis <= quickMillis ? 2 * this.records : this.records / 4;
    this.records = Math.max(smallest, Math.min(this.#largest, next));
  }
}
