// From the job's running totals to the rates and shares that are shown.

import type { Sample } from "./api.ts";
import type { JobView } from "./use-job.ts";

/** Subtasks report on a beat of their own, so a single second's difference would be jagged. */
const smoothedOver = 3;

/** The growth per second at each sample. Where a total falls, as it does at a restart, that counts as none. */
export function perSecond(samples: readonly Sample[], total: (sample: Sample) => number): (number | null)[] {
  const totals = samples.map(total);
  return samples.map(({ at }, index) => {
    const first = Math.max(0, index - smoothedOver);
    const millis = at - (samples[first]?.at ?? at);
    let growth = 0;
    for (let next = first + 1; next <= index; next++)
      growth += Math.max(0, (totals[next] ?? 0) - (totals[next - 1] ?? 0));
    return millis > 0 ? (growth * 1000) / millis : null;
  });
}

/** The part of its time that a chain was busy, or blocked, at each sample. */
export function shares(
  samples: readonly Sample[],
  chain: number,
  time: "busyMillis" | "blockedMillis",
): (number | null)[] {
  return perSecond(samples, (sample) => sample[time][chain] ?? 0).map((it) => it && Math.min(1, it / 1000));
}

export function currentShare(job: JobView, chain: number, time: "busyMillis" | "blockedMillis"): number {
  return shares(job.timeline.slice(-smoothedOver - 1), chain, time).at(-1) ?? 0;
}

/** `undefined` for a history, and until there are two statuses. */
export function currentRate(
  { recent, status }: JobView,
  total: (status: JobView["status"]) => number,
): number | undefined {
  const [first = status] = recent;
  if (!status.live || status.asOf <= first.asOf) return undefined;
  return (Math.max(0, total(status) - total(first)) * 1000) / (status.asOf - first.asOf);
}
