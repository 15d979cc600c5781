// Times, earliest first, each with the number of a row. They are bare numbers side by side, so sorting one in follows
// no pointers.

/** With four children to a node, the heap is half as deep, and the children share a cache line. */
const children = 4;
const smallest = 16;
const worthShrinking = 65_536;

export class TimeHeap {
  size = 0;
  #times = new Float64Array(smallest);
  #rows = new Int32Array(smallest);

  /** There must be one. */
  get earliest(): number {
    return this.#times[0] as number;
  }

  get earliestRow(): number {
    return this.#rows[0] as number;
  }

  add(time: number, row: number): void {
    if (this.size === this.#times.length) this.#resize(2 * this.size);
    const times = this.#times;
    const rows = this.#rows;
    let at = this.size++;
    while (at > 0) {
      const parent = ((at - 1) / children) | 0;
      if ((times[parent] as number) <= time) break;
      times[at] = times[parent] as number;
      rows[at] = rows[parent] as number;
      at = parent;
    }
    times[at] = time;
    rows[at] = row;
  }

  /** Returns its row. */
  removeEarliest(): number {
    const times = this.#times;
    const rows = this.#rows;
    const removed = this.earliestRow;
    const size = --this.size;
    const time = times[size] as number;
    let at = 0;
    for (let first = 1; first < size; first = at * children + 1) {
      let child = first;
      for (let other = first + 1; other < Math.min(size, first + children); other++) {
        if ((times[other] as number) < (times[child] as number)) child = other;
      }
      if ((times[child] as number) >= time) break;
      times[at] = times[child] as number;
      rows[at] = rows[child] as number;
      at = child;
    }
    times[at] = time;
    rows[at] = rows[size] as number;
    if (times.length > Math.max(worthShrinking, 8 * size)) this.#resize(times.length / 4);
    return removed;
  }

  #resize(length: number): void {
    const [times, rows] = [this.#times, this.#rows];
    this.#times = new Float64Array(length);
    this.#times.set(times.subarray(0, this.size));
    this.#rows = new Int32Array(length);
    this.#rows.set(rows.subarray(0, this.size));
  }
}
