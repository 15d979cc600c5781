// Patterns describe a sequence of records for `match`.

export interface Pattern<T, Stage extends string> {
  readonly accepts?: (record: T, stage: Stage) => void;
}

export type Match<T, Stage extends string> = { [Name in Stage]: T[] };

export interface MatchOptions<T, Stage extends string> {
  readonly accepts?: (record: T, stage: Stage) => void;
}
