// The orders that the JSON Lines and Kafka workloads read, and what they make of them.

import type { Stream } from "millrace";
import { below, pick, words } from "./random.ts";

export interface Order {
  id: number;
  at: number;
  customer: string;
  country: string;
  product: string;
  quantity: number;
  cents: number;
  paid: boolean;
}

export interface Invoice {
  id: number;
  at: number;
  customer: string;
  country: string;
  product: string;
  total: number;
}

export function invoices(orders: Stream<Order>): Stream<Invoice> {
  return orders
    .filter((order) => order.paid)
    .map(({ id, at, customer, country, product, quantity, cents }) => {
      return { id, at, customer, country, product, total: quantity * cents };
    });
}

const countries = ["BR", "CN", "DE", "FR", "GB", "IN", "JP", "US"];
const products = words(1000, 8, 24);

export function orderAt(index: number): Order {
  return {
    id: index,
    at: Date.UTC(2026, 0, 1) + index,
    customer: `customer-${below(100_000, index, 0)}`,
    country: pick(countries, index, 1),
    product: pick(products, index, 2),
    quantity: 1 + below(9, index, 3),
    cents: 100 + below(50_000, index, 4),
    paid: below(2, index, 5) === 0,
  };
}
