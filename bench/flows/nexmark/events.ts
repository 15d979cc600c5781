// The streams that the queries start from.

import { type Environment, generate, type Stream } from "millrace";
import { type Bid, type Event, eventAt } from "./generator.ts";

export function events(env: Environment): Stream<Event> {
  return env.from(generate(eventAt, { count: Number(env.param("records")) }));
}

export function timedEvents(env: Environment): Stream<Event> {
  return events(env).eventTime((event) => event.dateTime, { outOfOrder: "4s" });
}

export function bidsOf(all: Stream<Event>): Stream<Bid> {
  return all.filter((event) => event.kind === "bid");
}
