// The bids at the top price of each ten seconds: first for each auction, in parallel, and then over all.

import { flow, tumbling } from "millrace";
import { digest } from "../digest.ts";
import { hash, hashPadding } from "../hash.ts";
import { bidsOf, timedEvents } from "./events.ts";
import { highest } from "./highest.ts";

export default flow("q7", (env) => {
  bidsOf(timedEvents(env))
    .map(({ auction, bidder, price, dateTime, extra }) => ({ auction, bidder, price, dateTime, extra }))
    .keyBy((bid) => bid.auction)
    .window(tumbling("10s"))
    .aggregate(highest((bid) => bid.price))
    .flatMap(({ leaders }) => leaders)
    .windowAll(tumbling("10s"))
    .aggregate(highest((bid) => bid.price))
    .flatMap(({ leaders }) => leaders)
    .to(
      digest(env.param("output"), (bid) =>
        hash(bid.auction, bid.bidder, bid.price, bid.dateTime, hashPadding(bid.extra)),
      ),
    );
});
