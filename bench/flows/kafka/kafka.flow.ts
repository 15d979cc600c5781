// From one topic to another, exactly once: an invoice for each order that is paid.

import { flow, json } from "millrace";
import { kafka } from "millrace/kafka";
import { invoices, type Order } from "../orders.ts";

export default flow("kafka", (env) => {
  const brokers = env.param("brokers");
  const orders = env.from(kafka.read({ brokers, topic: env.param("input"), until: "latest" }, json<Order>()));
  invoices(orders).to(kafka.write({ brokers, topic: env.param("output") }, json()));
});
