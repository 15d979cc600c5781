// Loads the Kafka client. We use its connections, logins, requests and compression, but not its producer and
// consumer: they make several objects for each message, and repeat requests that must not be repeated.

import type * as Platformatic from "@platformatic/kafka";
import { optionalPackage } from "../../optional-package.ts";

export type Client = typeof Platformatic;

export function loadClient(): Promise<Client> {
  if (!("withResolvers" in Promise)) {
    Object.defineProperty(Promise, "withResolvers", {
      value: withResolvers,
      writable: true,
      configurable: true,
    });
  }
  return optionalPackage("@platformatic/kafka@2.15.0", () => import("@platformatic/kafka"));
}

/** The one thing that the client needs and Node 20 lacks. */
function withResolvers(): object {
  let settlers = {};
  const promise = new Promise((resolve, reject) => {
    settlers = { resolve, reject };
  });
  return { promise, ...settlers };
}
