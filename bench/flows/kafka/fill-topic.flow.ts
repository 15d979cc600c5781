// Not measured: puts the orders into the topic that both engines read.

import { flow, generate, json } from "millrace";
import { kafka } from "millrace/kafka";
import { type Order, orderAt } from "../orders.ts";

export default flow("fill-topic", (env) => {
  const topic = { brokers: env.param("brokers"), topic: env.param("output") };
  env
    .from(generate(orderAt, { count: Number(env.param("records")) }))
    .to(kafka.write<Order>({ ...topic, key: (order) => order.customer, guarantee: "at-least-once" }, json()));
});
