// Reports a user who fails to log in three times in a row within five minutes.

import { csv, flow, pattern } from "millrace";
import { files } from "millrace/files";

interface Login {
  user: string;
  at: Date;
  ok: boolean;
}

const threeFailures = pattern<Login>({ skip: "pastLast" })
  .begin("failures", (login) => !login.ok, { times: 3, consecutive: true })
  .within("5m");

export default flow("failed-logins", (env) => {
  env
    .from(files.read(env.param("input", "examples/data/logins.csv"), csv<Login>()))
    .name("logins")
    .eventTime((login) => login.at, { outOfOrder: "1m" })
    .keyBy((login) => login.user)
    .match(threeFailures, ({ failures }, { key }) => ({ user: key, since: failures[0].at }))
    .name("attempts")
    .print()
    .name("output");
});
