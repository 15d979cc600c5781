// What the benchmark asks of an engine.

export const engineNames = ["millrace", "flink", "loop"] as const;
export type EngineName = (typeof engineNames)[number];

/** Input and output are folders, or topics where there are brokers. */
export interface Params {
  readonly records?: number;
  readonly input?: string;
  readonly output: string;
  readonly brokers?: string;
  readonly perSecond?: number;
  /** For a loop that is one of several. */
  readonly subtask?: number;
  readonly parallelism?: number;
}

export interface Cost {
  readonly seconds: number;
  readonly cpuSeconds: number;
  readonly peakBytes: number;
}

export interface Engine {
  readonly name: EngineName;
  /** The share of the input on which to run once before measuring. */
  readonly warmUpShare: number;
  run(workload: { name: string; flow: string }, parallelism: number, params: Params): Promise<Cost>;
  close(): Promise<void>;
}
