// The auctions with the most bids in the last ten seconds, every two seconds.

import { flow, sliding, tumbling } from "millrace";
import { digest } from "../digest.ts";
import { hash } from "../hash.ts";
import { bidsOf, timedEvents } from "./events.ts";
import { highest } from "./highest.ts";

export default flow("q5", (env) => {
  bidsOf(timedEvents(env))
    .map((bid) => bid.auction)
    .keyBy((auction) => auction)
    .window(sliding("10s", "2s"))
    .aggregate({
      create: () => 0,
      add: (bids) => bids + 1,
      merge: (a, b) => a + b,
      result: (bids, { key, window }) => ({ auction: key, end: window.end, bids }),
    })
    .windowAll(tumbling("2s"))
    .aggregate(highest(({ bids }) => bids))
    .flatMap(({ leaders }) => leaders)
    .to(digest(env.param("output"), ({ auction, end, bids }) => hash(auction, end, bids)));
});
