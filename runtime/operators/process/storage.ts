// Where a cell's contents live: under each key, with the subtask, or with every subtask alike.

import { nothingCodec, numberCodec, optionalOf, structOf } from "../../codec/composed.ts";
import type { OperatorContext } from "../operator.ts";
import type { Storage } from "./cells.ts";
import type { Layout } from "./layouts.ts";
import { type Ages, Lifetime } from "./lifetime.ts";
import type { Scope } from "./scope.ts";
import { SingleEntry } from "./single-entry.ts";

export type Owner = "key" | "subtask" | "broadcast";

export interface Home {
  readonly owner: Owner;
  readonly context: Pick<OperatorContext<unknown, unknown>, "state" | "subtask" | "parallelism">;
  readonly scope: Scope;
}

export function declareStorage<Contents, Times>(
  name: string,
  ttl: number | undefined,
  layout: Layout<Contents, Times>,
  home: Home,
): Storage<Contents, Times> {
  return home.owner === "key" ? byKey(name, ttl, layout, home) : bySubtask(name, ttl, layout, home);
}

function byKey<Contents, Times>(
  name: string,
  ttl: number | undefined,
  layout: Layout<Contents, Times>,
  { context: { state }, scope }: Home,
): Storage<Contents, Times> {
  const table = state.table(name, layout.codec);
  if (ttl === undefined) return { table, lifetime: undefined };

  const agesCodec = structOf({ queued: numberCodec, written: layout.timesCodec });
  const ages = state.table<Ages<Times>>(`${name} (write times)`, agesCodec, { disposable: true });
  const queue = state.table(`${name} (expiry)`, nothingCodec, { timed: true, disposable: true });
  const lifetime = new Lifetime(ttl, layout, { contents: table, ages, queue }, scope);
  state.subtask(`${name} (ttl since)`, numberCodec, {
    disposable: true,
    snapshot: () => lifetime.since,
    restore(parts) {
      lifetime.since = Math.min(lifetime.since, ...parts.filter((part) => part !== undefined));
    },
  });
  return { table, lifetime };
}

function bySubtask<Contents, Times>(
  name: string,
  ttl: number | undefined,
  layout: Layout<Contents, Times>,
  home: Home,
): Storage<Contents, Times> {
  const { scope } = home;
  const table = new SingleEntry<Contents>();
  const ages = new SingleEntry<Ages<Times>>();
  const tables = { contents: table, ages, queue: new SingleEntry<undefined>() };
  const lifetime = ttl === undefined ? undefined : new Lifetime(ttl, layout, tables, scope);

  const codec = structOf({ contents: layout.codec, written: optionalOf(layout.timesCodec) });
  home.context.state.subtask(name, codec, {
    snapshot() {
      const contents = table.peek();
      return contents === undefined ? undefined : { contents, written: ages.peek()?.written };
    },
    restore(parts) {
      const now = scope.clockTime();
      const cutoff = now - (ttl ?? Number.POSITIVE_INFINITY);
      const alive = shareOf(parts, home).flatMap((part) => {
        const { contents, written = layout.stamp(contents, now) } = codec.copy(part);
        return layout.expire({ contents, written }, cutoff) ?? [];
      });
      if (alive.length === 0) return;
      const united = alive.reduce((a, b) => layout.unite(a, b));
      if (lifetime === undefined) table.put(0, united.contents);
      else lifetime.store(0, united);
    },
  });
  return { table, lifetime };
}

function shareOf<Part>(parts: readonly (Part | undefined)[], { owner, context }: Home): Part[] {
  const { subtask, parallelism } = context;
  const share =
    owner === "broadcast"
      ? [parts[subtask % parts.length]]
      : parts.filter((_, index) => index % parallelism === subtask);
  return share.filter((part) => part !== undefined);
}
