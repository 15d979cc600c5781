// Word count and windowed means with no engine.

import { closeSync, openSync, readSync } from "node:fs";
import { hash, hashText } from "../flows/hash.ts";
import type { Digest } from "../versus/digests.ts";

const newline = 10;
const comma = 44;
const minus = 45;
const point = 46;
const zero = 48;

export function countWords(file: string): Digest {
  const counts = new Map<string, { count: number }>();
  let count = 0;
  let sum = 0;
  for (const lines of wholeLines(file)) {
    for (const line of lines.toString("utf8", 0, lines.length - 1).split("\n")) {
      for (const word of line.split(" ")) {
        let seen = counts.get(word);
        if (seen === undefined) {
          seen = { count: 0 };
          counts.set(word, seen);
        }
        sum = (sum + hash(hashText(word), ++seen.count)) | 0;
        count++;
      }
    }
  }
  return { count, sum };
}

type Minute = Map<string, { sum: number; count: number }>;

/** Numbers are parsed straight from the bytes. */
export function meanOfEachMinute(file: string): Digest {
  const minutes = new Map<number, Minute>();
  const digest = { count: 0, sum: 0 };
  const fireUpTo = (watermark: number): void => {
    for (const [start, minute] of minutes) {
      if (start + 59_999 > watermark) continue;
      for (const [sensor, { sum, count }] of minute) {
        digest.sum = (digest.sum + hash(hashText(sensor), start, (sum / count) * 1e6)) | 0;
        digest.count++;
      }
      minutes.delete(start);
    }
  };

  let newest = 0;
  let current = { start: -1, minute: new Map() as Minute };
  for (const bytes of wholeLines(file)) {
    const text = bytes.toString("latin1");
    for (let at = newest === 0 ? text.indexOf("\n") + 1 : 0; at < bytes.length; at++) {
      const sensorStart = at;
      while (bytes[at] !== comma) at++;
      const sensor = text.slice(sensorStart, at++);
      let time = 0;
      for (; bytes[at] !== comma; at++) time = time * 10 + (bytes[at] as number) - zero;
      const sign = bytes[++at] === minus ? -1 : 1;
      let digits = 0;
      let scale = 0;
      for (at += sign < 0 ? 1 : 0; bytes[at] !== newline; at++) {
        scale *= 10;
        if (bytes[at] === point) scale = 1;
        else digits = digits * 10 + (bytes[at] as number) - zero;
      }

      const start = Math.floor(time / 60_000) * 60_000;
      if (start !== current.start) {
        current = { start, minute: minutes.get(start) ?? new Map() };
        minutes.set(start, current.minute);
      }
      let mean = current.minute.get(sensor);
      if (mean === undefined) {
        mean = { sum: 0, count: 0 };
        current.minute.set(sensor, mean);
      }
      mean.sum += (sign * digits) / (scale || 1);
      mean.count++;
      if (time > newest) newest = time;
    }
    fireUpTo(newest - 5001);
  }
  fireUpTo(Number.POSITIVE_INFINITY);
  return digest;
}

/** Pieces of the file that each end in a newline. */
export function* wholeLines(file: string): Generator<Buffer> {
  const descriptor = openSync(file, "r");
  const buffer = Buffer.allocUnsafe(1 << 16);
  for (let offset = 0; ; ) {
    const length = readSync(descriptor, buffer, 0, buffer.length, offset);
    if (length === 0) break;
    const end = buffer.lastIndexOf(newline, length - 1) + 1;
    yield buffer.subarray(0, end);
    offset += end;
  }
  closeSync(descriptor);
}
