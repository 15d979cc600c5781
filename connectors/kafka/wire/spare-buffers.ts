// Uses the memory of large answers again. V8 meets every few dozen mebibytes of new buffers with a full
// collection, and the system hands them out page by page.

const smallest = 64 * 1024;
const mostSpares = 4;

export class SpareBuffers {
  readonly #spares: ArrayBufferLike[] = [];
  /** For the memory that came from here, how many parts of it are being read. */
  readonly #holds = new WeakMap<ArrayBufferLike, number>();

  /** Its content is arbitrary. If no part of it is held and released, it is simply collected. */
  take(size: number): Buffer {
    if (size < smallest) return Buffer.allocUnsafe(size);
    const fitting = this.#spares.findIndex(({ byteLength }) => size <= byteLength && byteLength <= 2 * size);
    const [spare] = fitting < 0 ? [] : this.#spares.splice(fitting, 1);
    const memory = spare ?? Buffer.allocUnsafeSlow(size + (size >> 3)).buffer;
    this.#holds.set(memory, 0);
    return Buffer.from(memory, 0, size);
  }

  /** All parts of a buffer must be held before the first is released. */
  hold({ buffer }: Uint8Array): void {
    const holds = this.#holds.get(buffer);
    if (holds !== undefined) this.#holds.set(buffer, holds + 1);
  }

  /** The part must not be read again. */
  release({ buffer }: Uint8Array): void {
    const holds = this.#holds.get(buffer);
    if (holds === undefined) return;
    this.#holds.set(buffer, holds - 1);
    if (holds !== 1) return;
    this.#spares.push(buffer);
    if (this.#spares.length > mostSpares) this.#spares.shift();
  }
}
