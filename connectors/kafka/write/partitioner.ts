// The partition for a key, as the Java client chooses it: MurmurHash2 with Kafka's seed. The client's own
// version works in `bigint`, which costs more than all the rest of writing a message.

const seed = 0x9747b28c;
const mix = 0x5bd1e995;

export function partitionOfKey(key: Uint8Array, partitions: number): number {
  const byte = (index: number): number => key[index] as number;
  const whole = key.length & ~3;
  let hash = seed ^ key.length;
  for (let at = 0; at < whole; at += 4) {
    const word = Math.imul(byte(at) | (byte(at + 1) << 8) | (byte(at + 2) << 16) | (byte(at + 3) << 24), mix);
    hash = Math.imul(hash, mix) ^ Math.imul(word ^ (word >>> 24), mix);
  }
  for (let at = whole; at < key.length; at++) hash ^= byte(at) << (8 * (at - whole));
  if (whole < key.length) hash = Math.imul(hash, mix);
  hash = Math.imul(hash ^ (hash >>> 13), mix);
  return ((hash ^ (hash >>> 15)) & 0x7fffffff) % partitions;
}
