import { expect, test } from "vitest";
import { WalProgress } from "./progress.ts";

const insert = (id, relation = 1) => ({ tag: "insert", relation, row: [id] });
const keepalive = (sent) => ({ tag: "keepalive", sent });
const transactions = [
  { commit: 20n, rows: [insert("a"), insert("other", 2), keepalive(99n), insert("b")] },
  { commit: 30n, rows: [insert("c"), insert("d")] },
];

/** As the server does, it sends every transaction whose commit record starts at the LSN or later. */
function stream(from) {
  const whole = ({ commit, rows }) => [
    { tag: "begin", commit, at: 0 },
    ...rows,
    { tag: "commit", end: commit + 10n },
  ];
  return [
    keepalive(5n),
    keepalive(20n),
    ...transactions.filter(({ commit }) => commit >= from).flatMap(whole),
    keepalive(50n),
  ];
}

function read(place, count) {
  const progress = new WalProgress(place);
  const changes = stream(place.lsn)
    .slice(0, count)
    .flatMap((message) => progress.take(message)?.after ?? []);
  return { changes, place: progress.place };
}

test("each change comes once, after any two interruptions", () => {
  const { length } = stream(0n);
  for (let first = 0; first <= length; first++) {
    for (let second = 0; second <= length; second++) {
      const a = read({ relation: 1, lsn: 10n }, first);
      const b = read(a.place, second);
      const c = read(b.place);
      expect([a, b, c].flatMap(({ changes }) => changes)).toEqual(["a", "b", "c", "d"]);
      expect(c.place).toEqual({ relation: 1, lsn: 50n });
    }
  }
});
