// People who register and open an auction in the same ten seconds.

import { flow, tumbling } from "millrace";
import { digest } from "../digest.ts";
import { hash, hashText } from "../hash.ts";
import { timedEvents } from "./events.ts";

export default flow("q8", (env) => {
  timedEvents(env)
    .filter((event) => event.kind !== "bid")
    .map((event) =>
      event.kind === "person"
        ? { person: event.id, name: event.name, sells: false }
        : { person: event.seller, name: "", sells: true },
    )
    .keyBy(({ person }) => person)
    .window(tumbling("10s"))
    .aggregate({
      create: () => ({ name: "", sells: false }),
      add: (seen, { name, sells }) => ({ name: seen.name || name, sells: seen.sells || sells }),
      result: ({ name, sells }, { key, window }) => ({ person: key, name, sells, start: window.start }),
    })
    .filter(({ name, sells }) => name !== "" && sells)
    .to(digest(env.param("output"), ({ person, name, start }) => hash(person, hashText(name), start)));
});
