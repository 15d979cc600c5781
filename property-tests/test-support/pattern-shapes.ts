// Patterns written as JSON, so that recordings, generators and a flow's parameter can all spell them.
// Stages are named a, b, c and so on.

import { type Pattern, pattern } from "millrace";
import type { Row } from "./row.ts";

export interface StageShape {
  by: "begin" | "next" | "followedBy" | "followedByAny" | "notNext" | "notFollowedBy";
  when: string;
  /** `null` stands for no upper limit. */
  times?: number | [number, number | null];
  optional?: boolean;
  consecutive?: boolean;
  combinations?: boolean;
  greedy?: boolean;
  until?: string;
}

export interface PatternShape {
  stages: StageShape[];
  skip?: "toNext" | "pastLast" | { toFirst: string } | { toLast: string };
  within?: number;
}

export type Stages = Record<string, Row[]>;

type Builder = Record<StageShape["by"] | "within", (...stage: unknown[]) => Builder>;

export const stageNames = "abcde";

/** `own` is what the stage itself has taken, and `first` what the stage a has. */
export function fits(when: string, { value }: Row, own: () => Row[], first: () => Row[]): boolean {
  if (when === "low") return value < 8;
  if (when === "middle") return value >= 8 && value < 14;
  if (when === "high") return value >= 14;
  if (when === "odd") return value % 2 === 1;
  if (when === "rising") return value > (own().at(-1)?.value ?? -1);
  if (when === "above") return value > (first()[0]?.value ?? -1);
  return true;
}

/** Its conditions spoil all that they are given, which must change nothing. */
export function patternOf({ stages, skip, within }: PatternShape): Pattern<Row, string> {
  let built = pattern<Row>({ skip }) as never as Builder;
  stages.forEach(({ by, when, times, until, ...flags }, index) => {
    const name = stageNames.charAt(index);
    built = built[by](name, condition(when, name), {
      ...flags,
      times: Array.isArray(times) ? [times[0], times[1] ?? Infinity] : times,
      until: until === undefined ? undefined : condition(until, name),
    });
  });
  return (within === undefined ? built : built.within(within)) as never;
}

function condition(when: string, name: string): (row: Row, earlier: Stages) => boolean {
  return (row, earlier) => {
    const seen = [row];
    const see = (stage: string) => (): Row[] => {
      const rows = earlier[stage] ?? [];
      seen.push(...rows);
      return rows;
    };
    const answer = fits(when, row, see(name), see("a"));
    for (const spoiled of seen) spoiled.value = -1;
    return answer;
  };
}

/** Such as "a3 a4 b9": each record's stage and id. */
export function spell(match: Stages): string {
  return Object.entries(match)
    .flatMap(([stage, rows]) => rows.map(({ id }) => stage + id))
    .join(" ");
}
