// The input files, made once from the seed. Lines are dealt in turn to one file for each subtask, so that
// either engine can read them in parallel, and every file moves through event time at the same pace.

import { createHash } from "node:crypto";
import { appendFileSync, createReadStream, existsSync, readdirSync, renameSync } from "node:fs";
import { join } from "node:path";
import { finished } from "node:stream/promises";
import { orderAt } from "../flows/orders.ts";
import { below, words } from "../flows/random.ts";
import { emptyFolder, work } from "./folders.ts";

export interface FileInput {
  readonly name: string;
  readonly header?: string;
  readonly recordsPerLine: number;
  line(index: number): string;
}

const vocabulary = words(50_000, 3, 10);

/** A word is about as frequent as one over its rank, as in real text. */
export const sentences: FileInput = {
  name: "sentences.txt",
  recordsPerLine: 10,
  line(index) {
    const rank = (place: number): number => vocabulary.length ** (below(2 ** 30, index, place) / 2 ** 30);
    return Array.from({ length: 10 }, (_, place) => vocabulary[Math.floor(rank(place)) - 1]).join(" ");
  },
};

/** 10,000 readings a second, up to 2 s out of order. Quarter degrees add up exactly, in any order. */
export const readings: FileInput = {
  name: "readings.csv",
  header: "sensor,at,celsius",
  recordsPerLine: 1,
  line(index) {
    const at = Date.UTC(2026, 0, 1) + Math.floor(index / 10) - below(2000, index, 1);
    return `sensor-${below(1000, index, 0)},${at},${below(200, index, 2) / 4 - 10}`;
  },
};

export const orders: FileInput = {
  name: "orders.jsonl",
  recordsPerLine: 1,
  line: (index) => JSON.stringify(orderAt(index)),
};

/** Returns a folder with the files, which are in the page cache by then. */
export async function inputFolder(input: FileInput, records: number, files: number): Promise<string> {
  // A changed recipe must not find the files of the old one.
  const sample = Array.from({ length: 100 }, (_, index) => input.line(index)).join();
  const recipe = createHash("sha256").update(sample).digest("hex").slice(0, 8);
  const folder = join(work, "input", `${input.name}-${recipe}-${records}-in-${files}`);
  if (!existsSync(folder)) {
    const draft = emptyFolder("input", "draft");
    for (let first = 0; first < files; first++) {
      writeStripe(join(draft, `${first}-${input.name}`), input, first, files, records / input.recordsPerLine);
    }
    renameSync(draft, folder);
  }
  for (const name of readdirSync(folder)) {
    await finished(createReadStream(join(folder, name), { highWaterMark: 1 << 20 }).resume());
  }
  return folder;
}

function writeStripe(file: string, input: FileInput, first: number, stride: number, lines: number): void {
  let text = input.header === undefined ? "" : `${input.header}\n`;
  for (let index = first; index < lines; index += stride) {
    text += `${input.line(index)}\n`;
    if (text.length < 1 << 18) continue;
    appendFileSync(file, text);
    text = "";
  }
  // Otherwise the system would write the file out during a measurement.
  appendFileSync(file, text, { flush: true });
}
