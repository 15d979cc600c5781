// Keeps the half of the orders that are paid, and writes an invoice for each.

import { flow, json } from "millrace";
import { files } from "millrace/files";
import { invoices, type Order } from "./orders.ts";

export default flow("json-lines", (env) => {
  const orders = env.from(files.read(env.param("input"), json<Order>()));
  invoices(orders).to(files.write(env.param("output"), json()));
});
