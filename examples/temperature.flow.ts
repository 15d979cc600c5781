// Reads sensor readings, drops the invalid ones, and gives each sensor's mean for each minute,
// with an alert when that is above 30 degrees.

import { csv, flow, json, sideOutput, tumbling } from "millrace";
import { files } from "millrace/files";

interface Reading {
  sensor: string;
  at: Date;
  celsius: number;
}

export default flow("temperature", (env) => {
  const late = sideOutput<Reading>("late");
  const input = files.read(env.param("input", "examples/data/readings.csv"), csv<Reading>());

  const means = env
    .from(input, { onBadRecord: "skip" })
    .name("readings")
    .eventTime((reading) => reading.at, { outOfOrder: "5s" })
    .filter((reading) => reading.celsius >= -50 && reading.celsius <= 100)
    .keyBy((reading) => reading.sensor)
    .window(tumbling("1m"), { late })
    .aggregate({
      create: () => ({ sum: 0, count: 0 }),
      add: ({ sum, count }, reading) => ({ sum: sum + reading.celsius, count: count + 1 }),
      result: ({ sum, count }, { key, window }) => ({
        sensor: key,
        minute: new Date(window.start),
        mean: Math.round((sum / count) * 10) / 10,
      }),
    })
    .name("minutes");

  means.to(files.write(env.param("output", "out/temperature"), json(), { overwrite: true })).name("means");
  means.print("mean").name("shown");
  means
    .filter(({ mean }) => mean > 30)
    .print("ALERT")
    .name("alerts");
  means.side(late).print("late").name("late");
});
