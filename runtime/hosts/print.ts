/**
 * Resolves once the text has been taken: by the main thread, which does so only when it has room, or by a Flink task,
 * which copies it to the TaskManager's own streams.
 */
export function print(text: string, to: "stdout" | "stderr"): Promise<void> {
  return new Promise((resolve) => process[to].write(text, () => resolve()));
}
