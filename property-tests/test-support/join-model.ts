// What the interval and table joins should give when no record is late: every pair is tried.

import type { Row } from "./row.ts";

function result(left: Row | undefined, right: Row | undefined, time: number) {
  return { left: left?.id ?? null, right: right?.id ?? null, time, late: false };
}

export function intervalJoin(lefts: Row[], rights: Row[], from: number, to: number, outer: string) {
  const meet = (l: Row, r: Row) => l.key === r.key && l.time + from <= r.time && r.time <= l.time + to;
  const pairs = lefts.flatMap((l) =>
    rights.filter((r) => meet(l, r)).map((r) => result(l, r, Math.max(l.time, r.time))),
  );
  const loneLefts = lefts.filter((l) => !rights.some((r) => meet(l, r)));
  const loneRights = rights.filter((r) => !lefts.some((l) => meet(l, r)));
  return [
    ...pairs,
    ...(["left", "full"].includes(outer) ? loneLefts.map((l) => result(l, undefined, l.time)) : []),
    ...(["right", "full"].includes(outer) ? loneRights.map((r) => result(undefined, r, r.time)) : []),
  ];
}

export function tableJoin(records: Row[], rows: Row[], outer: boolean) {
  const byTime = rows.toSorted((a, b) => a.time - b.time);
  return records.flatMap((record) => {
    const row = byTime.findLast(({ key, time }) => key === record.key && time <= record.time);
    return row !== undefined || outer ? [result(record, row, record.time)] : [];
  });
}
