// The bids on a few auctions.

import { flow } from "millrace";
import { digest } from "../digest.ts";
import { hash } from "../hash.ts";
import { bidsOf, events } from "./events.ts";

export default flow("q2", (env) => {
  bidsOf(events(env))
    .filter((bid) => bid.auction % 123 === 0)
    .map(({ auction, price }) => ({ auction, price }))
    .to(digest(env.param("output"), ({ auction, price }) => hash(auction, price)));
});
