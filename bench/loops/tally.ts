import type { Digest } from "../versus/digests.ts";

/** What the digest sink does for a flow. */
export class Tally implements Digest {
  count = 0;
  sum = 0;

  add(hash: number): void {
    this.count++;
    this.sum = (this.sum + hash) | 0;
  }
}
