// The highest bid within each auction's life, averaged for each category and day.

import { flow, state, tumbling } from "millrace";
import { digest } from "../digest.ts";
import { hash } from "../hash.ts";
import { bidsOf, timedEvents } from "./events.ts";

interface Lot {
  category: number;
  opens: number;
  expires: number;
  best: number;
}

interface Offer {
  price: number;
  dateTime: number;
}

function consider(lot: Lot, { price, dateTime }: Offer): void {
  if (dateTime >= lot.opens && dateTime <= lot.expires && price > lot.best) lot.best = price;
}

export default flow("q4", (env) => {
  const all = timedEvents(env);
  const auctions = all
    .filter((event) => event.kind === "auction")
    .map(({ id, category, dateTime, expires }) => ({ id, category, dateTime, expires }));
  const bids = bidsOf(all).map(({ auction, price, dateTime }) => ({ auction, price, dateTime }));

  auctions
    .keyBy((auction) => auction.id)
    .connect(bids.keyBy((bid) => bid.auction))
    .process({
      state: { lot: state.value<Lot>(), early: state.list<Offer>() },
      onLeft({ category, dateTime, expires }, ctx) {
        const lot = { category, opens: dateTime, expires, best: 0 };
        for (const offer of ctx.state.early.values()) consider(lot, offer);
        ctx.state.early.clear();
        ctx.state.lot.set(lot);
        ctx.timers.at(expires);
      },
      onRight({ price, dateTime }, ctx) {
        const lot = ctx.state.lot.get();
        if (lot !== undefined) return consider(lot, { price, dateTime });
        // A bid can overtake its auction, so it waits until the watermark has passed it.
        ctx.state.early.add({ price, dateTime });
        ctx.timers.at(dateTime - (dateTime % 1000) + 1000);
      },
      *onTimer(time, ctx) {
        const lot = ctx.state.lot.get();
        if (lot === undefined) {
          if (ctx.state.early.values().every((offer) => offer.dateTime <= time)) ctx.state.early.clear();
        } else if (time >= lot.expires) {
          if (lot.best > 0) yield { category: lot.category, price: lot.best };
          ctx.state.lot.clear();
        }
      },
    })
    .keyBy((sale) => sale.category)
    .window(tumbling("1d"))
    .aggregate({
      create: () => ({ sum: 0, count: 0 }),
      add: ({ sum, count }, sale) => ({ sum: sum + sale.price, count: count + 1 }),
      result: ({ sum, count }, { key, window }) => ({ category: key, day: window.start, mean: sum / count }),
    })
    .to(digest(env.param("output"), ({ category, day, mean }) => hash(category, day, mean * 1e6)));
});
