// Each sensor's mean in each window, from CSV.

import { csv, type Environment, type sliding, type tumbling } from "millrace";
import { files } from "millrace/files";
import { digest } from "./digest.ts";
import { hash, hashText } from "./hash.ts";

interface Reading {
  sensor: string;
  at: number;
  celsius: number;
}

export function means(env: Environment, windows: ReturnType<typeof tumbling | typeof sliding>): void {
  env
    .from(files.read(env.param("input"), csv<Reading>()))
    .eventTime((reading) => reading.at, { outOfOrder: "5s" })
    .keyBy((reading) => reading.sensor)
    .window(windows)
    .aggregate({
      create: () => ({ sum: 0, count: 0 }),
      add: ({ sum, count }, reading) => ({ sum: sum + reading.celsius, count: count + 1 }),
      merge: (a, b) => ({ sum: a.sum + b.sum, count: a.count + b.count }),
      result: ({ sum, count }, { key, window }) => ({ sensor: key, start: window.start, mean: sum / count }),
    })
    .to(digest(env.param("output"), ({ sensor, start, mean }) => hash(hashText(sensor), start, mean * 1e6)));
}
