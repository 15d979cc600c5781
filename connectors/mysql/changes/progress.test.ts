import { expect, test, vi } from "vitest";
import { BinlogProgress } from "./progress.ts";

const table = { schema: "shop", name: "orders", columns: [] };
const start = { file: "log.1", offset: 4, changes: 0 };
const map = { kind: "tablemap", columns: [{ name: "id", type: "varchar(9)" }] };
const insert = (...ids) => ({ kind: "insert", isWhole: true, rows: ids.map((id) => ({ after: { id } })) });
const query = (statement, end) => ({ kind: "query", statement, schema: "shop", end });
const groups = [
  [map, insert("a", "b"), insert("c"), { kind: "xid", end: 10 }],
  [query("TRUNCATE orders", 20)],
  [query("BEGIN", 21), map, insert("d"), query("SAVEPOINT s", 25), map, insert("e"), query("COMMIT", 30)],
];

function read(place, count) {
  const progress = new BinlogProgress(place, table, vi.fn());
  const opening = [
    { kind: "rotate", file: place.file, offset: place.offset },
    { kind: "format", at: 1 },
  ];
  const events = [...opening, ...groups.filter((group) => group.at(-1).end > place.offset).flat()];
  const changes = events.slice(0, count).flatMap((event) => progress.take(event));
  return { changes: changes.map(({ op, after }) => after?.[0] ?? op), place: progress.place };
}

test("each change comes once, after any two interruptions", () => {
  for (let first = 0; first < 15; first++) {
    for (let second = 0; second < 15; second++) {
      const a = read(start, first);
      const b = read(a.place, second);
      expect([a, b, read(b.place)].flatMap(({ changes }) => changes)).toEqual([
        "a",
        "b",
        "c",
        "truncate",
        "d",
        "e",
      ]);
    }
  }
});

test("another file of the same name is refused", () => {
  expect(() => read({ ...start, begun: 2 })).toThrow("The binary log was reset");
});

test("rows that may not have taken effect get a warning", () => {
  const warn = vi.fn();
  const progress = new BinlogProgress(start, table, warn);
  progress.take({ kind: "xaprepare", end: 10 });
  expect(warn).not.toHaveBeenCalled();
  for (const event of [map, insert("a"), { kind: "xaprepare", end: 20 }]) progress.take(event);
  expect(warn).toHaveBeenCalledWith(expect.stringContaining("XA"));
});
