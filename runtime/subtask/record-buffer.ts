/** Gathers records. Each array starts as long as the last one grew, since growing by `push` is a cost on every record. */
export class RecordBuffer<T> {
  count = 0;
  #records: T[] = [];

  add(record: T): void {
    this.#records[this.count++] = record;
  }

  take(): T[] {
    const records = this.#records;
    if (records.length > this.count) records.length = this.count;
    this.#records = new Array(this.count);
    this.count = 0;
    return records;
  }
}
