// A running sum for each of a million accounts.

import { flow, generate } from "millrace";
import { digest } from "./digest.ts";
import { hash } from "./hash.ts";
import { below } from "./random.ts";

/** An account always pays the same amount, so its running sums do not depend on the order of arrival. */
function paymentAt(index: number): { account: number; amount: number } {
  const account = below(1_000_000, index, 0);
  return { account, amount: 1 + (account % 100) };
}

export default flow("million-keys", (env) => {
  env
    .from(generate(paymentAt, { count: Number(env.param("records")) }))
    .keyBy(({ account }) => account)
    .sum("amount")
    .to(digest(env.param("output"), ({ account, amount }) => hash(account, amount)));
});
