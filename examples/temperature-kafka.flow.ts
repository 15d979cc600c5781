// The temperature monitor as a service: readings come from Kafka, each sensor's mean for each minute goes to
// PostgreSQL, and a mean above 30 degrees goes back to Kafka as an alert. It needs the topics `readings` and
// `alerts`, and this table:
//
//   create table means (sensor text, minute timestamptz, mean double precision, primary key (sensor, minute));

import { flow, json, tumbling } from "millrace";
import { kafka } from "millrace/kafka";
import { postgres } from "millrace/postgres";

interface Reading {
  sensor: string;
  at: Date;
  celsius: number;
}

export default flow("temperature-kafka", (env) => {
  const brokers = env.param("brokers", "localhost:9092");
  const input = kafka.read({ brokers, topic: "readings", group: "temperature" }, json<Reading>());

  const means = env
    .from(input, { onBadRecord: "skip" })
    .name("readings")
    // A partition that no sensor writes to must not hold the minutes open.
    .eventTime((reading) => reading.at, { outOfOrder: "5s", idleAfter: "1m" })
    .filter((reading) => reading.celsius >= -50 && reading.celsius <= 100)
    .keyBy((reading) => reading.sensor)
    .window(tumbling("1m"))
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

  means.to(postgres.write({ url: env.param("database"), table: "means" })).name("means");
  means
    .filter(({ mean }) => mean > 30)
    .to(kafka.write({ brokers, topic: "alerts", key: (alert) => alert.sensor }, json()))
    .name("alerts");
});
