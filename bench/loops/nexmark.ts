// The Nexmark queries with no engine. They count on the events coming in the order of time, which a flow may not.

import { hash, hashPadding, hashText } from "../flows/hash.ts";
import { type Bid, eventAt, type Person } from "../flows/nexmark/generator.ts";
import { Tally } from "./tally.ts";

const day = 86_400_000;

export function q0(records: number): Tally {
  const tally = new Tally();
  for (let index = 0; index < records; index++) {
    const bid = eventAt(index);
    if (bid.kind === "bid") tally.add(hashOfBid(bid, bid.price));
  }
  return tally;
}

export function q1(records: number): Tally {
  const tally = new Tally();
  for (let index = 0; index < records; index++) {
    const bid = eventAt(index);
    if (bid.kind === "bid") tally.add(hashOfBid(bid, bid.price * 0.908 * 10));
  }
  return tally;
}

export function q2(records: number): Tally {
  const tally = new Tally();
  for (let index = 0; index < records; index++) {
    const bid = eventAt(index);
    if (bid.kind === "bid" && bid.auction % 123 === 0) tally.add(hash(bid.auction, bid.price));
  }
  return tally;
}

export function q3(records: number): Tally {
  const tally = new Tally();
  const sellers = new Map<number, Pick<Person, "name" | "city" | "state">>();
  const waiting = new Map<number, number[]>();
  const offer = ({ name, city, state }: Pick<Person, "name" | "city" | "state">, auction: number): void =>
    tally.add(hash(hashText(name), hashText(city), hashText(state), auction));
  for (let index = 0; index < records; index++) {
    const event = eventAt(index);
    if (event.kind === "auction" && event.category === 10) {
      const seller = sellers.get(event.seller);
      if (seller === undefined) append(waiting, event.seller, event.id);
      else offer(seller, event.id);
    } else if (event.kind === "person" && ["OR", "ID", "CA"].includes(event.state)) {
      const { id, name, city, state } = event;
      sellers.set(id, { name, city, state });
      for (const auction of waiting.get(id) ?? []) offer(event, auction);
      waiting.delete(id);
    }
  }
  return tally;
}

export function q4(records: number): Tally {
  const lots = new Map<number, { category: number; expires: number; best: number }>();
  const sales = new Map<number, { category: number; start: number; sum: number; count: number }>();
  /** Only a bid of the very millisecond in which its auction opens can come first and still count. */
  let early: Bid[] = [];
  const closeBefore = (time: number): void => {
    for (const [id, { category, expires, best }] of lots) {
      if (expires >= time) continue;
      lots.delete(id);
      if (best === 0) continue;
      const start = expires - (expires % day);
      const sold = sales.get(start + category) ?? { category, start, sum: 0, count: 0 };
      sold.sum += best;
      sold.count++;
      sales.set(start + category, sold);
    }
  };
  for (let index = 0; index < records; index++) {
    const event = eventAt(index);
    if (event.kind === "auction") {
      const bids = early.filter((bid) => bid.auction === event.id && bid.dateTime === event.dateTime);
      const best = bids.reduce((most, { price }) => Math.max(most, price), 0);
      lots.set(event.id, { category: event.category, expires: event.expires, best });
    } else if (event.kind === "bid") {
      const lot = lots.get(event.auction);
      if (lot === undefined && early[0]?.dateTime !== event.dateTime) early = [event];
      else if (lot === undefined) early.push(event);
      else if (event.dateTime <= lot.expires && event.price > lot.best) lot.best = event.price;
    }
    if (index % 10_000 === 0) closeBefore(event.dateTime);
  }
  closeBefore(Number.POSITIVE_INFINITY);
  const tally = new Tally();
  for (const { category, start, sum, count } of sales.values())
    tally.add(hash(category, start, (sum / count) * 1e6));
  return tally;
}

export function q5(records: number): Tally {
  const tally = new Tally();
  const panes: Map<number, number>[] = [];
  let filling = new Map<number, number>();
  let end = eventAt(0).dateTime + 2000;
  const slide = (): void => {
    if (panes.push(filling) > 5) panes.shift();
    filling = new Map();
    const counts = new Map<number, number>();
    for (const pane of panes) {
      for (const [auction, bids] of pane) counts.set(auction, bids + (counts.get(auction) ?? 0));
    }
    const most = Math.max(...counts.values());
    for (const [auction, bids] of counts) if (bids === most) tally.add(hash(auction, end, bids));
    end += 2000;
  };
  for (let index = 0; index < records; index++) {
    const bid = eventAt(index);
    if (bid.kind !== "bid") continue;
    if (bid.dateTime >= end) slide();
    filling.set(bid.auction, 1 + (filling.get(bid.auction) ?? 0));
  }
  for (let left = 5; left > 0; left--) slide();
  return tally;
}

export function q7(records: number): Tally {
  const tally = new Tally();
  let leaders: Bid[] = [];
  let end = eventAt(0).dateTime + 10_000;
  const close = (): void => {
    for (const bid of leaders) tally.add(hashOfBid(bid, bid.price));
    leaders = [];
    end += 10_000;
  };
  for (let index = 0; index < records; index++) {
    const bid = eventAt(index);
    if (bid.kind !== "bid") continue;
    if (bid.dateTime >= end) close();
    const best = leaders[0]?.price ?? 0;
    if (bid.price > best) leaders = [bid];
    else if (bid.price === best) leaders.push(bid);
  }
  close();
  return tally;
}

export function q8(records: number): Tally {
  const tally = new Tally();
  const names = new Map<number, string>();
  const sellers = new Set<number>();
  let start = eventAt(0).dateTime;
  const close = (): void => {
    for (const [person, name] of names)
      if (sellers.has(person)) tally.add(hash(person, hashText(name), start));
    names.clear();
    sellers.clear();
    start += 10_000;
  };
  for (let index = 0; index < records; index++) {
    const event = eventAt(index);
    if (event.kind === "bid") continue;
    if (event.dateTime >= start + 10_000) close();
    if (event.kind === "person") names.set(event.id, event.name);
    else sellers.add(event.seller);
  }
  close();
  return tally;
}

export function q11(records: number): Tally {
  const tally = new Tally();
  const sessions = new Map<number, { start: number; end: number; bids: number }>();
  const closeBefore = (time: number): void => {
    for (const [bidder, { start, end, bids }] of sessions) {
      if (end >= time) continue;
      tally.add(hash(bidder, bids, start, end));
      sessions.delete(bidder);
    }
  };
  for (let index = 0; index < records; index++) {
    const bid = eventAt(index);
    if (index % 100_000 === 0) closeBefore(bid.dateTime);
    if (bid.kind !== "bid") continue;
    let session = sessions.get(bid.bidder);
    if (session === undefined || session.end < bid.dateTime) {
      if (session !== undefined) tally.add(hash(bid.bidder, session.bids, session.start, session.end));
      session = { start: bid.dateTime, end: 0, bids: 0 };
      sessions.set(bid.bidder, session);
    }
    session.end = bid.dateTime + 10_000;
    session.bids++;
  }
  closeBefore(Number.POSITIVE_INFINITY);
  return tally;
}

function hashOfBid({ auction, bidder, dateTime, extra }: Bid, price: number): number {
  return hash(auction, bidder, price, dateTime, hashPadding(extra));
}

function append(lists: Map<number, number[]>, key: number, value: number): void {
  const list = lists.get(key);
  if (list === undefined) lists.set(key, [value]);
  else list.push(value);
}
