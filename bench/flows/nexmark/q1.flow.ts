// Each bid, with its price in euros.

import { flow } from "millrace";
import { digest } from "../digest.ts";
import { hash, hashPadding } from "../hash.ts";
import { bidsOf, events } from "./events.ts";

export default flow("q1", (env) => {
  bidsOf(events(env))
    .map(({ auction, bidder, price, dateTime, extra }) => {
      return { auction, bidder, euros: price * 0.908, dateTime, extra };
    })
    .to(
      digest(env.param("output"), (bid) =>
        hash(bid.auction, bid.bidder, bid.euros * 10, bid.dateTime, hashPadding(bid.extra)),
      ),
    );
});
