// A sink that counts its records and adds up their hashes, so that order and parallelism do not matter.
// DigestSink.java is the same for Flink.

import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { type Sink, sink } from "millrace";

/** Each subtask leaves a file in `folder` with its count and its sum. */
export function digest<T>(folder: string, hash: (record: T) => number): Sink<T> {
  return sink<T>({
    label: "digest",
    open({ subtask }) {
      let count = 0;
      let sum = 0;
      return {
        write(records) {
          let batch = 0;
          for (const record of records) batch = (batch + hash(record)) | 0;
          sum = (sum + batch) | 0;
          count += records.length;
        },
        close: () => writeFile(join(folder, `digest-${subtask}`), `${count} ${sum}`),
      };
    },
  });
}
