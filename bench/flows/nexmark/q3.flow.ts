// Auctions in one category, with their sellers in three states. The join has no window.

import { flow, state } from "millrace";
import { digest } from "../digest.ts";
import { hash, hashText } from "../hash.ts";
import { events } from "./events.ts";

interface Seller {
  id: number;
  name: string;
  city: string;
  state: string;
}

export default flow("q3", (env) => {
  const all = events(env);
  const auctions = all
    .filter((event) => event.kind === "auction")
    .filter((auction) => auction.category === 10)
    .map(({ id, seller }) => ({ id, seller }));
  const sellers = all
    .filter((event) => event.kind === "person")
    .filter((person) => person.state === "OR" || person.state === "ID" || person.state === "CA")
    .map(({ id, name, city, state }) => ({ id, name, city, state }));

  auctions
    .keyBy((auction) => auction.seller)
    .connect(sellers.keyBy((seller) => seller.id))
    .process({
      state: { seller: state.value<Seller>(), waiting: state.list<number>() },
      *onLeft(auction, ctx) {
        const seller = ctx.state.seller.get();
        if (seller === undefined) ctx.state.waiting.add(auction.id);
        else yield { name: seller.name, city: seller.city, state: seller.state, auction: auction.id };
      },
      *onRight(seller, ctx) {
        ctx.state.seller.set(seller);
        for (const auction of ctx.state.waiting.values()) {
          yield { name: seller.name, city: seller.city, state: seller.state, auction };
        }
        ctx.state.waiting.clear();
      },
    })
    .to(
      digest(env.param("output"), (offer) =>
        hash(hashText(offer.name), hashText(offer.city), hashText(offer.state), offer.auction),
      ),
    );
});
