// A trigger decides when a window fires.

export interface Trigger<T> {
  readonly accepts?: (record: T) => void;
}
