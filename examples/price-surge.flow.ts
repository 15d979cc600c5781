// Reports a price that rises by 5% within ten minutes, while each trade is larger than the one before.

import { csv, flow, pattern } from "millrace";
import { files } from "millrace/files";

interface Trade {
  symbol: string;
  at: Date;
  price: number;
  volume: number;
}

function isLarger(trade: Trade, start: readonly [Trade, ...Trade[]], rise: readonly Trade[]): boolean {
  return trade.volume > (rise.at(-1) ?? start[0]).volume;
}

const surge = pattern<Trade>({ skip: "pastLast" })
  .begin("start")
  .next("rise", (trade, { start, rise }) => isLarger(trade, start, rise), {
    times: [0, Number.POSITIVE_INFINITY],
    consecutive: true,
  })
  .next(
    "peak",
    (trade, { start, rise }) => isLarger(trade, start, rise) && trade.price >= start[0].price * 1.05,
  )
  .within("10m");

export default flow("price-surge", (env) => {
  env
    .from(files.read(env.param("input", "examples/data/trades.csv"), csv<Trade>()))
    .name("trades")
    .eventTime((trade) => trade.at)
    .keyBy((trade) => trade.symbol)
    .match(surge, ({ start, peak }, { key }) => ({ symbol: key, from: start[0].price, to: peak[0].price }))
    .name("surges")
    .print()
    .name("output");
});
