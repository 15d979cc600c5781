// A `Map` throws beyond 2²⁴ entries, deleted ones included. This one starts another instead.

const defaultShardSize = 2 ** 23;

/** Values cannot be `undefined`. */
export class ShardedMap<K, V> {
  readonly #first = new Map<K, V>();
  #others: Map<K, V>[] | undefined;
  readonly #shardSize: number;

  constructor(shardSize = defaultShardSize) {
    this.#shardSize = shardSize;
  }

  get(key: K): V | undefined {
    const value = this.#first.get(key);
    if (value !== undefined || this.#others === undefined) return value;
    for (const shard of this.#others) {
      const found = shard.get(key);
      if (found !== undefined) return found;
    }
    return undefined;
  }

  /** `key` must be new. */
  add(key: K, value: V): void {
    const shard = this.#first.size < this.#shardSize ? this.#first : this.#otherWithRoom();
    shard.set(key, value);
  }

  delete(key: K): void {
    if (!this.#first.delete(key)) this.#others?.some((shard) => shard.delete(key));
  }

  collect(into: V[]): void {
    for (const shard of [this.#first, ...(this.#others ?? [])]) {
      for (const value of shard.values()) into.push(value);
    }
  }

  #otherWithRoom(): Map<K, V> {
    this.#others ??= [];
    let shard = this.#others.find(({ size }) => size < this.#shardSize);
    if (shard === undefined) {
      shard = new Map();
      this.#others.push(shard);
    }
    return shard;
  }
}
