// What the steps of process.flow.ts should give, worked out over whole arrays.

import type { Row } from "./row.ts";

/** For each row, `combine` over it and the earlier rows of its key. */
export function rolling(rows: Row[], combine: (kept: Row, row: Row) => Row): Row[] {
  return rows.map(({ key }, index) =>
    rows
      .slice(0, index + 1)
      .filter((row) => row.key === key)
      .reduce(combine),
  );
}

/** The step "ledger" for one key. Rows of other keys only move the watermark. */
export function ledgerOf(key: string, rows: Row[], outOfOrder: number) {
  const [ledger, reports] = [[], []];
  const counts = new Map<string, number>();
  const timers = new Set<number>();
  let first: Row | undefined;
  let waiting: Row[] = [];
  let watermark = -Infinity;

  function advance(to: number) {
    if (to <= watermark) return;
    watermark = to;
    while (timers.size > 0 && Math.min(...timers) <= watermark) {
      const time = Math.min(...timers);
      timers.delete(time);
      reports.push({ key, time, first, counts: [...counts].map(([kind, n]) => [...JSON.parse(kind), n]) });
      ledger.push(...waiting);
      if (waiting.length > 1) timers.add(time + 2);
      waiting = [];
    }
  }

  for (const row of rows) {
    if (row.key === key) {
      first = first === undefined ? row : { ...first, value: first.value + row.value };
      const kind = JSON.stringify([row.value % 3, Number(row.value > 9)]);
      counts.set(kind, (counts.get(kind) ?? 0) + 1);
      if (counts.get(kind) === 3) counts.delete(kind);
      if (row.value % 4 === 0) timers.delete(row.time + 1);
      else timers.add(row.time + row.value - 5);
      waiting.push(row);
      ledger.push(row);
    }
    advance(row.time - outOfOrder - 1);
  }
  advance(Infinity);
  return { ledger, reports };
}
