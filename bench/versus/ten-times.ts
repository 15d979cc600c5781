// How much longer Millrace takes for ten times the input.

import { Agreement } from "./digests.ts";
import { millrace } from "./millrace.ts";
import type { Options } from "./options.ts";
import type { TenTimes } from "./results.ts";
import { runTrial } from "./trial.ts";
import { scaled, type Workload, workloads } from "./workloads.ts";

/** State that is large, state that grows without end, and state that comes and goes. */
export const tenTimesWorkloads = workloads.filter(({ name }) => ["million-keys", "q3", "q5"].includes(name));

export async function measureTenTimes(workload: Workload, options: Options): Promise<TenTimes> {
  const parallelism = Math.min(...options.parallelism);
  const records = scaled(4_000_000, options.scale);
  const timer = (size: number): (() => Promise<number>) => {
    const agreement = new Agreement();
    return async () => {
      const { cost, digest } = await runTrial({ workload, engine: millrace, parallelism, records: size });
      agreement.check(`${workload.name} with ${size} records`, digest);
      return cost.seconds;
    };
  };
  const [startUp, once, tenTimes] = [timer(1000), timer(records), timer(records * 10)];

  // This fills the build cache.
  await startUp();
  const runs: TenTimes["runs"][number][] = [];
  while (runs.length < options.runs) runs.push({ once: await once(), tenTimes: await tenTimes() });
  return { workload: workload.name, parallelism, records, startUp: await startUp(), runs };
}
