import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { pause, runFlow, startFlow } from "../dist/testing/index.js";
import { Money } from "./fixtures/money.ts";

const shop = fileURLToPath(new URL("fixtures/shop.flow.ts", import.meta.url));
const temperature = fileURLToPath(new URL("../examples/temperature.flow.ts", import.meta.url));
const order = (user, cents) => ({ user, at: new Date(0), total: new Money(cents) });

test("sinks go by their name, their printed label or their kind, and items() runs as it is", async () => {
  const { outputs } = await runFlow(shop, { inputs: { orders: [order("ann", 500)], discounts: [] } });
  expect(outputs).toEqual({
    bill: ["ann pays 500 EUR"],
    sink: ["ann pays 500 EUR"],
    print: [1],
    "print-2": [1],
  });
});

test("sources take turns in the order of the inputs, and of their pauses", async () => {
  const orders = [order("ann", 500), pause("2s"), order("bob", 500)];
  const bills = async (inputs) => (await runFlow(shop, { inputs })).outputs.bill;

  expect(await bills({ discounts: [100], orders })).toEqual(["ann pays 400 EUR", "bob pays 400 EUR"]);
  expect(await bills({ orders, discounts: [100] })).toEqual(["ann pays 500 EUR", "bob pays 400 EUR"]);
  expect(await bills({ orders, discounts: [pause("3s"), 100] })).toEqual([
    "ann pays 500 EUR",
    "bob pays 500 EUR",
  ]);
});

test("the clock moves only when the test says so, and timers fire at their own time", async () => {
  const job = await startFlow(shop, { now: new Date("2030-05-01T12:00Z"), params: { greeting: "adieu" } });
  await job.send("orders", order("ann", 500));
  await job.clock.advance("59s");
  expect(job.outputs.bill).toEqual(["ann pays 500 EUR"]);

  await job.clock.advance("30d");
  expect(job.outputs.bill.slice(1)).toEqual(["adieu ann at 2030-05-01T12:01:00.000Z"]);
  expect(new Date(job.clock.now())).toEqual(new Date("2030-05-31T12:00:59Z"));
  expect((await job.finish()).outputs.bill).toHaveLength(2);
  await expect(job.send("discounts", 1)).rejects.toThrow("The job has finished");
});

test("late records are counted, and the end of the input fires the open windows", async () => {
  const readings = [0, 70_000, 1].map((time) => ({ sensor: "a", at: new Date(time), celsius: 20 }));
  const { outputs, late } = await runFlow(temperature, { inputs: { readings }, parallelism: 2 });
  expect(outputs.means.map(({ minute }) => minute.getTime())).toEqual([0, 60_000]);
  expect(outputs.late).toEqual([readings[2]]);
  expect(late).toBe(1);
});

test.each([
  [{ orders: [] }, 'A test never reads the real source "discounts". Give it records, or none'],
  [{ order: [] }, 'The flow has no source "order". It has "discounts", "orders", "items".'],
  [
    { discounts: [], orders: [order("ann", "5")] },
    "index 0 does not fit the source \"orders\": total.cents is '5'",
  ],
  [
    { discounts: [], orders: [order("nobody", 5)] },
    /shop\.flow\.ts:30:\d+: step "mapAsync" threw no such user/,
  ],
])("the inputs %j are an error that says why", async (inputs, message) => {
  await expect(runFlow(shop, { inputs })).rejects.toThrow(message);
});
