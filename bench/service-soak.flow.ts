// The flow of service-soak.js: keyed state and windows whose exact output is known, and which fails on request.

import { readFileSync, renameSync } from "node:fs";
import { ConnectorError, flow, generate, state, text, transactionalSink, tumbling } from "millrace";
import { files } from "millrace/files";

const faults: Record<string, () => void> = {
  throw() {
    throw new Error("a bug");
  },
  outage() {
    throw new ConnectorError("a lost connection", { retry: true });
  },
  stray: () => void Promise.reject(new Error("a rejection that nobody handles")),
  exit: () => process.exit(1),
  hang() {
    for (;;);
  },
};

/** Of all the threads that look, one gets the file. */
function failIfAsked(file: string): void {
  try {
    renameSync(file, "taken");
  } catch {
    return;
  }
  faults[readFileSync("taken", "utf8")]?.();
}

export default flow("soak", (env) => {
  const counted = env
    .from(generate((n) => n, { perSecond: Number(env.param("rate")) }))
    .parallelism(1)
    .eventTime((n) => n)
    .parallelism(1)
    .keyBy((n) => n % 5000)
    .process({
      state: { seen: state.value<number>() },
      *onRecord(n, { state: { seen } }) {
        if (n % 97 === 0) failIfAsked("in-step");
        const count = (seen.get() ?? 0) + 1;
        seen.set(count);
        yield { n, count };
      },
    });
  counted.map(({ n, count }) => `${n} ${count}`).to(files.write("counts", text()));

  const sums = counted
    .keyBy(({ n }) => n % 10)
    .window(tumbling(1000))
    .aggregate({
      create: () => 0,
      add: (sum, { n }) => sum + n,
      result: (sum, { key, window }) => `${window.start + key} ${sum}`,
    });
  sums.to(files.write("sums", text()));
  sums.to(transactionalSink({ write() {}, prepare: () => 1, commit: () => failIfAsked("in-commit") }));
});
