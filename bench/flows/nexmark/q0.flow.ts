// Each bid.

import { flow } from "millrace";
import { digest } from "../digest.ts";
import { hash, hashPadding } from "../hash.ts";
import { bidsOf, events } from "./events.ts";

export default flow("q0", (env) => {
  bidsOf(events(env)).to(
    digest(env.param("output"), (bid) =>
      hash(bid.auction, bid.bidder, bid.price, bid.dateTime, hashPadding(bid.extra)),
    ),
  );
});
