// Asks the job for its news every second, for as long as the page is open.

import { useEffect, useState } from "preact/hooks";
import { api, type FlowDescription, NeedsToken, type Sample, type ServedStatus } from "./api.ts";

export interface JobView {
  readonly flow: FlowDescription;
  readonly status: ServedStatus;
  /** The last few statuses, oldest first, for rates. */
  readonly recent: readonly ServedStatus[];
  readonly timeline: readonly Sample[];
}

export interface Connection {
  /** The last that was heard. It stays on show when the job has gone. */
  readonly job?: JobView;
  readonly problem?: "needs token" | "unreachable";
}

const askEvery = 1000;
const statusesKept = 5;
/** Beyond this, the timeline is fetched afresh, as the job has thinned it. */
const mostSamples = 900;

/** A new `attempt` starts over. */
export function useJob(attempt: number): Connection {
  const [connection, setConnection] = useState<Connection>({});
  useEffect(() => {
    let job: JobView | undefined;
    let timer: number | undefined;
    let isOver = false;
    const ask = async (): Promise<void> => {
      try {
        job = await refreshed(job);
        setConnection({ job });
      } catch (error) {
        setConnection({ job, problem: error instanceof NeedsToken ? "needs token" : "unreachable" });
        if (error instanceof NeedsToken) return;
      }
      if (!isOver) timer = window.setTimeout(ask, askEvery);
    };
    void ask();
    return () => {
      isOver = true;
      clearTimeout(timer);
    };
  }, [attempt]);
  return connection;
}

async function refreshed(before: JobView | undefined): Promise<JobView> {
  const status = await api.status();
  // After an upgrade, the same port has another run, with other steps.
  const known = before?.status.startedAt === status.startedAt ? before : undefined;
  const kept = known !== undefined && known.timeline.length < mostSamples ? known.timeline : [];
  const [flow, added] = await Promise.all([known?.flow ?? api.flow(), api.timeline(kept.at(-1)?.at)]);
  const recent = [...(known?.recent ?? []), status].slice(-statusesKept);
  return { flow, status, recent, timeline: added.length === 0 ? kept : [...kept, ...added] };
}
