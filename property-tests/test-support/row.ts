/** The record of the Flink recordings, which the generated inputs share. */
export interface Row {
  id: number;
  key: string;
  time: number;
  value: number;
}
