// Fills its keys, and then changes 1% of them between each two checkpoints.

import { discard, flow, source } from "millrace";
import { below } from "../random.ts";

const chunkSize = 10_000;

export default flow("one-percent", (env) => {
  const keys = Number(env.param("keys"));
  const rounds = Number(env.param("rounds"));
  let onCommit = (): void => {};

  const changes = source({
    start: 0,
    bounded: true,
    async *read(_start, { requestCheckpoint }) {
      for (let round = 0, made = 0; round <= rounds; round++) {
        for (const end = made + (round === 0 ? keys : keys / 100); made < end; made += chunkSize) {
          const keyAt = (index: number): number => (round === 0 ? index : below(keys, index, 0));
          const records = Array.from({ length: chunkSize }, (_, i) => ({ key: keyAt(made + i), amount: 1 }));
          yield { records, position: made + chunkSize };
        }
        await new Promise<void>((resolve) => {
          onCommit = resolve;
          requestCheckpoint();
        });
      }
    },
    committed: () => onCommit(),
  });
  env
    .from(changes)
    .keyBy(({ key }) => key)
    .sum("amount")
    .to(discard());
});
