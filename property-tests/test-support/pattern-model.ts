// What a pattern should match, found by trying every way to go on from every record. It covers the
// patterns whose meaning needs no automaton: a negation stands between two stages that take one record each.

import { fits, type PatternShape, type StageShape, spell, stageNames } from "./pattern-shapes.ts";
import type { Row } from "./row.ts";

export function splitLate(rows: Row[], outOfOrder: number): { onTime: Row[]; late: Row[] } {
  const late = rows.filter((row, index) =>
    rows.slice(0, index).some(({ time }) => row.time < time - outOfOrder),
  );
  return { late, onTime: rows.filter((row) => !late.includes(row)).sort((a, b) => a.time - b.time) };
}

export function matchesOf(shape: PatternShape, sorted: Row[]): string[] {
  return [...new Set(sorted.map(({ key }) => key))].flatMap((key) => {
    const rows = sorted.filter((row) => row.key === key);
    const matches = rows.flatMap((first, index) => {
      const reach = rows.slice(index).filter(({ time }) => time - first.time < (shape.within ?? Infinity));
      return extend(
        shape.stages,
        0,
        reach,
        shape.stages.map(() => []),
      );
    });
    return skipping(shape, rows, matches).map((taken) =>
      spell(Object.fromEntries(taken.map((stage, index) => [stageNames[index], stage]))),
    );
  });
}

/** Every match that goes on from `taken` with the stage at `index` and the records in `rest`. */
function extend(stages: StageShape[], index: number, rest: Row[], taken: Row[][]): Row[][][] {
  const stage = stages[index];
  if (stage === undefined) return taken.flat().length > 0 ? [taken] : [];
  const own = taken[index];
  const fitting = (row: Row) =>
    fits(
      stage.when,
      row,
      () => own,
      () => taken[0],
    );
  const onwards = (records: Row[]) => extend(stages, index + 1, records, taken);

  if (stage.by === "notNext") return rest.length > 0 && !fitting(rest[0]) ? onwards(rest) : [];
  if (stage.by === "notFollowedBy") {
    const banned = rest.findIndex(fitting);
    if (banned < 0) return onwards(rest);
    // As in Flink, the banned record itself may still complete the match.
    const mayComplete = index + 2 === stages.length;
    const allowed = rest.slice(0, mayComplete ? banned + 1 : banned);
    return onwards(rest).filter((match) => allowed.includes(match[index + 1]?.[0]));
  }

  const { times = 1, optional, consecutive, combinations } = stage;
  const [least, most] = Array.isArray(times) ? [times[0], times[1] ?? Infinity] : [times, times];
  const repeats = consecutive ? "next" : combinations ? "followedByAny" : "followedBy";
  const by = taken.flat().length === 0 ? "next" : own.length === 0 ? stage.by : repeats;
  const candidates = (by === "next" ? rest.slice(0, 1) : rest).filter(fitting);
  const choices = own.length === most ? [] : by === "followedByAny" ? candidates : candidates.slice(0, 1);
  return [
    ...(own.length >= least || (optional && own.length === 0) ? onwards(rest) : []),
    ...choices.flatMap((row) =>
      extend(stages, index, rest.slice(rest.indexOf(row) + 1), taken.with(index, [...own, row])),
    ),
  ];
}

/** Only for patterns in which a record begins at most one match. */
function skipping({ skip }: PatternShape, rows: Row[], matches: Row[][][]): Row[][][] {
  let resumeAt = 0;
  return matches.filter((taken) => {
    if (rows.indexOf(taken.flat()[0]) < resumeAt) return false;
    const stage = (name: string) => taken[stageNames.indexOf(name)];
    if (skip === "pastLast") resumeAt = rows.indexOf(taken.flat().at(-1)) + 1;
    else if (skip?.toFirst) resumeAt = rows.indexOf(stage(skip.toFirst)[0]);
    else if (skip?.toLast) resumeAt = rows.indexOf(stage(skip.toLast).at(-1));
    return true;
  });
}
