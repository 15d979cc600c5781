// Joins each order with its user as they were at the time of the order.

import { csv, flow } from "millrace";
import { files } from "millrace/files";

interface Order {
  id: number;
  user: string;
  at: Date;
  total: number;
}

interface User {
  id: string;
  at: Date;
  tier: "basic" | "gold";
}

export default flow("orders-with-users", (env) => {
  const users = env
    .from(files.read(env.param("users", "examples/data/users.csv"), csv<User>()))
    .name("users")
    .eventTime((user) => user.at)
    .keyBy((user) => user.id);

  env
    .from(files.read(env.param("orders", "examples/data/orders.csv"), csv<Order>()))
    .name("orders")
    .eventTime((order) => order.at, { outOfOrder: "1h" })
    .keyBy((order) => order.user)
    .tableJoin(users, ({ id, total }, user) => ({ order: id, total, tier: user?.tier ?? "guest" }), {
      outer: "left",
    })
    .name("joined")
    .print()
    .name("output");
});
