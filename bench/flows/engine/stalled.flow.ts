// An endless source, and a sink that takes nothing for a while.

import { flow, generate, sink } from "millrace";

export default flow("stalled", (env) => {
  const until = Date.now() + Number(env.param("stall"));
  env
    .from(generate((n) => ({ n, text: `record ${n}` })))
    .keyBy(({ n }) => n % 100)
    .to(
      sink({ write: (_records, { clock, signal }) => clock.sleep(Math.max(0, until - Date.now()), signal) }),
    );
});
