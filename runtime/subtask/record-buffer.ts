/** Gathers records. Each array starts as long as recent ones grew, since growing by `push` is a cost on every record. */
export class RecordBuffer<T> {
  count = 0;
  #records: T[] = [];
  #expected = 0;

  add(record: T): void {
    this.#records[this.count++] = record;
  }

  take(): T[] {
    const records = this.#records;
    if (records.length > this.count) records.length = this.count;
    // One short batch between long ones is no sign that the load has dropped.
    this.#records = new Array(Math.max(this.count, this.#expected));
    this.#expected = this.count;
    this.count = 0;
    return records;
  }
}
