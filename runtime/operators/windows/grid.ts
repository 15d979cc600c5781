// Where tumbling and sliding windows lie. A window is known by its end, and holds the `size` before it.

export class Grid {
  readonly size: number;
  readonly slide: number;
  /** The start of one of the windows. */
  readonly #origin: number;
  /** How far into each slide a window ends. Unless that is 0, it cuts the slide into two panes. */
  readonly #cut: number;

  constructor(size: number, slide: number, offset: number) {
    this.size = size;
    this.slide = slide;
    this.#origin = offset;
    this.#cut = size % slide;
  }

  /** The end of the first window that ends after `position`. */
  firstEnd(position: number): number {
    return this.#slideStart(position - this.size) + this.slide + this.size;
  }

  /** The end of the last window that starts at or before `position`. In a gap, it is before `firstEnd`. */
  lastEnd(position: number): number {
    return this.#slideStart(position) + this.size;
  }

  /** A pane is a stretch in which no window starts or ends, so every window is a run of whole panes. */
  paneEnd(position: number): number {
    const start = this.#slideStart(position);
    return position < start + this.#cut ? start + this.#cut : start + this.slide;
  }

  /** Numbers the panes in order, with none left out. */
  paneIndex(position: number): number {
    const slides = Math.floor((position - this.#origin) / this.slide);
    if (this.#cut === 0) return slides;
    return 2 * slides + (position < this.#slideStart(position) + this.#cut ? 0 : 1);
  }

  get panesPerWindow(): number {
    return this.paneIndex(this.#origin + this.size);
  }

  #slideStart(position: number): number {
    return Math.floor((position - this.#origin) / this.slide) * this.slide + this.#origin;
  }
}
