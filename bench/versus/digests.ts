// The count and the sum of hashes of a job's whole output, by which two jobs are compared.

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { hash } from "../flows/hash.ts";

export interface Digest {
  readonly count: number;
  readonly sum: number;
}

/** Adds up what the subtasks of a digest sink have left. */
export function digestOfSinks(folder: string): Digest {
  const total = { count: 0, sum: 0 };
  for (const file of committedFiles(folder)) {
    const [count, sum] = readFileSync(file, "utf8").split(" ");
    total.count += Number(count);
    total.sum = (total.sum + Number(sum)) | 0;
  }
  return total;
}

/** Covers every byte of every line. */
export function digestOfLines(folder: string): Digest {
  let count = 0;
  let sum = 0;
  for (const file of committedFiles(folder)) {
    const bytes = readFileSync(file);
    for (let start = 0; start < bytes.length; count++) {
      let end = start;
      let line = 0;
      while (end < bytes.length && bytes[end] !== 10) line = (Math.imul(line, 31) + (bytes[end++] ?? 0)) | 0;
      sum = (sum + hash(line, end - start)) | 0;
      start = end + 1;
    }
  }
  return { count, sum };
}

/** Holds every run of a workload to the output of the first. */
export class Agreement {
  #first: { who: string; digest: Digest } | undefined;

  check(who: string, digest: Digest): void {
    if (!(digest.count > 0)) throw new Error(`${who} gave no results, so there is nothing to compare.`);
    this.#first ??= { who, digest };
    const first = this.#first;
    if (digest.count === first.digest.count && digest.sum === first.digest.sum) return;
    const lines = [first, { who, digest }].map(
      (run) => `  ${run.who}: ${run.digest.count} records, digest ${run.digest.sum}`,
    );
    throw new Error(`The results differ, so no time is reported.\n${lines.join("\n")}`);
  }
}

function committedFiles(folder: string): string[] {
  return readdirSync(folder)
    .filter((name) => !name.startsWith("."))
    .map((name) => join(folder, name));
}
