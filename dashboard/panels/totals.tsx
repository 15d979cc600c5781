// The few figures that say whether the job is well.

import type { JSX } from "preact";
import { currentRate } from "../rates.ts";
import { spellBytes, spellClock, spellCompact, spellCount, spellInstant, spellSpan } from "../spelling.ts";
import type { JobView } from "../use-job.ts";

export function Totals({ job }: { job: JobView }): JSX.Element {
  const { records, restarts, failures, checkpoints, asOf } = job.status;
  const rate = (way: "in" | "out"): string => {
    const perSecond = currentRate(job, (status) => status.records[way]);
    return perSecond === undefined ? "in this run" : `${spellCompact(perSecond)} a second`;
  };
  const { at = asOf, watermark } = job.timeline.at(-1) ?? {};
  const checkpoint = checkpoints.at(-1);
  const failure = failures.at(-1);

  return (
    <dl class="totals">
      <Total name="Records in" value={spellCount(records.in)} note={rate("in")} />
      <Total name="Records out" value={spellCount(records.out)} note={rate("out")} />
      <Total
        name="Watermark lag"
        value={watermark === undefined ? "–" : spellSpan(at - watermark)}
        note={watermark === undefined ? "no watermark" : spellInstant(Math.floor(watermark / 1000) * 1000)}
      />
      <Total
        name="Late records"
        value={spellCount(records.late)}
        note={`${spellCount(records.skipped)} skipped as bad`}
      />
      <Total
        name="State"
        value={checkpoint ? spellBytes(checkpoint.totalBytes) : "–"}
        note={checkpoint ? `in checkpoint ${checkpoint.id}` : "no checkpoint yet"}
      />
      <Total
        name="Restarts"
        value={spellCount(restarts)}
        note={failure ? `last failure at ${spellClock(failure.at)}` : "no failures"}
      />
    </dl>
  );
}

function Total({ name, value, note }: { name: string; value: string; note: string }): JSX.Element {
  return (
    <div class="panel">
      <dt>{name}</dt>
      <dd>{value}</dd>
      <dd class="note">{note}</dd>
    </div>
  );
}
