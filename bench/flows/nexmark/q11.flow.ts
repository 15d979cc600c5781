// The number of bids in each session of each bidder.

import { flow, session } from "millrace";
import { digest } from "../digest.ts";
import { hash } from "../hash.ts";
import { bidsOf, timedEvents } from "./events.ts";

export default flow("q11", (env) => {
  bidsOf(timedEvents(env))
    .map((bid) => bid.bidder)
    .keyBy((bidder) => bidder)
    .window(session("10s"))
    .aggregate({
      create: () => 0,
      add: (bids) => bids + 1,
      merge: (a, b) => a + b,
      result: (bids, { key, window }) => ({ bidder: key, bids, start: window.start, end: window.end }),
    })
    .to(digest(env.param("output"), ({ bidder, bids, start, end }) => hash(bidder, bids, start, end)));
});
