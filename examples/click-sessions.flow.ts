// Cuts each visitor's clicks into sessions, which end after half an hour without one.

import { csv, flow, session } from "millrace";
import { files } from "millrace/files";

interface Click {
  visitor: string;
  at: Date;
  page: string;
}

export default flow("click-sessions", (env) => {
  env
    .from(files.read(env.param("input", "examples/data/clicks.csv"), csv<Click>()))
    .name("clicks")
    .eventTime((click) => click.at, { outOfOrder: "30m" })
    .keyBy((click) => click.visitor)
    .window(session("30m"))
    .aggregate({
      create: () => ({ clicks: 0, pages: new Set<string>() }),
      add: ({ clicks, pages }, click) => ({ clicks: clicks + 1, pages: pages.add(click.page) }),
      merge: (a, b) => ({ clicks: a.clicks + b.clicks, pages: new Set([...a.pages, ...b.pages]) }),
      result: ({ clicks, pages }, { key, window }) => ({
        visitor: key,
        start: new Date(window.start),
        clicks,
        pages: pages.size,
      }),
    })
    .name("sessions")
    .print()
    .name("output");
});
