// Nexmark's auction site, with each event a pure function of its index. Generator.java is the same for Flink.
// Strings come from pools, so that the queries are measured and not the making of random text.

import { below, pick, words } from "../random.ts";

export interface Person {
  kind: "person";
  id: number;
  name: string;
  emailAddress: string;
  creditCard: string;
  city: string;
  state: string;
  dateTime: number;
  extra: string;
}

export interface Auction {
  kind: "auction";
  id: number;
  itemName: string;
  description: string;
  initialBid: number;
  reserve: number;
  dateTime: number;
  expires: number;
  seller: number;
  category: number;
  extra: string;
}

export interface Bid {
  kind: "bid";
  auction: number;
  bidder: number;
  price: number;
  channel: string;
  url: string;
  dateTime: number;
  extra: string;
}

export type Event = Person | Auction | Bid;

const firstId = 1000;
const firstTime = Date.UTC(2026, 0, 1);
const openAuctions = 100;
const activePeople = 1000;
/** How far a reference can run ahead of what exists. */
const idLead = 10;
/** Twice the time in which `openAuctions` auctions are opened. */
const longestAuction = 333;

const names = words(1024, 8, 16);
const emailAddresses = words(1024, 5, 9).map((word) => `${word}@example.com`);
const creditCards = words(1024, 19, 19);
const cities = words(10, 6, 12);
const states = ["AZ", "CA", "ID", "OR", "WA", "WY"];
const itemNames = words(1024, 3, 20);
const descriptions = words(1024, 3, 100);
const channels = words(1024, 5, 11);
const urls = channels.map((channel) => `https://example.com/item.htm?channel=${channel}`);
const personPadding = words(1024, 100, 150);
const auctionPadding = words(1024, 310, 470);
const bidPadding = words(1024, 54, 82);
const prices = logUniformPrices();

/** Of every 50 events, the first is a person, the next three are auctions and the rest are bids. */
export function eventAt(index: number): Event {
  const round = (index / 50) | 0;
  const place = index % 50;
  const dateTime = firstTime + ((index / 10) | 0);
  if (place === 0) return person(index, round, dateTime);
  if (place <= 3) return auction(index, round * 3 + place - 1, round, dateTime);
  return bid(index, round * 3 + 2, round, dateTime);
}

function person(index: number, newest: number, dateTime: number): Person {
  return {
    kind: "person",
    id: firstId + newest,
    name: pick(names, index, 0),
    emailAddress: pick(emailAddresses, index, 1),
    creditCard: pick(creditCards, index, 2),
    city: pick(cities, index, 3),
    state: pick(states, index, 4),
    dateTime,
    extra: pick(personPadding, index, 5),
  };
}

function auction(index: number, newest: number, newestPerson: number, dateTime: number): Auction {
  const initialBid = pick(prices, index, 0);
  const isHot = below(4, index, 1) > 0;
  return {
    kind: "auction",
    id: firstId + newest,
    itemName: pick(itemNames, index, 2),
    description: pick(descriptions, index, 3),
    initialBid,
    reserve: initialBid + pick(prices, index, 4),
    dateTime,
    expires: dateTime + 1 + below(longestAuction, index, 5),
    seller: firstId + (isHot ? hot(newestPerson) : recent(newestPerson, activePeople, index, 6)),
    category: 10 + below(5, index, 7),
    extra: pick(auctionPadding, index, 8),
  };
}

function bid(index: number, newestAuction: number, newestPerson: number, dateTime: number): Bid {
  const isHotAuction = below(2, index, 0) > 0;
  const isHotBidder = below(4, index, 1) > 0;
  return {
    kind: "bid",
    auction: firstId + (isHotAuction ? hot(newestAuction) : recent(newestAuction, openAuctions, index, 2)),
    bidder: firstId + (isHotBidder ? hot(newestPerson) + 1 : recent(newestPerson, activePeople, index, 3)),
    price: pick(prices, index, 4),
    channel: pick(channels, index, 5),
    url: pick(urls, index, 5),
    dateTime,
    extra: pick(bidPadding, index, 6),
  };
}

function hot(newest: number): number {
  return newest - (newest % 100);
}

function recent(newest: number, active: number, index: number, draw: number): number {
  const count = Math.min(newest + 1, active);
  return newest + 1 - count + below(count + idLead, index, draw);
}

/** From 100 to 10⁸. Multiplying gives the same bits in Java, which `Math.pow` need not. */
function logUniformPrices(): number[] {
  let price = 100;
  return Array.from({ length: 16_384 }, () => {
    price *= 1.000_843_587;
    return price | 0;
  });
}
