// A keyed job that spends its time in its own callback.

import { flow, sequence, state } from "millrace";
import { digest } from "../digest.ts";
import { hash } from "../hash.ts";

export default flow("hashing", (env) => {
  env
    .from(sequence(1, Number(env.param("records"))))
    .keyBy((n) => n % 10_000)
    .process({
      state: { seen: state.value<number>() },
      onRecord(_n, ctx) {
        let mixed = (ctx.state.seen.get() ?? 0) + 1;
        ctx.state.seen.set(mixed);
        const { key } = ctx;
        for (let round = 0; round < 200; round++) mixed = hash(mixed, key, round);
        return mixed;
      },
    })
    .to(digest(env.param("output"), (mixed) => mixed));
});
