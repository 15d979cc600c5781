// Every path of the port. docs/operating.md describes them for users.

import { messageOf } from "../../dsl/errors.ts";
import type { FlowDescription } from "../flow-description.ts";
import type { RunStatus } from "../service/run-status.ts";
import type { Sample } from "../service/timeline.ts";
import { metricsOf } from "./metrics.ts";
import { json, Refusal, type Reply, text } from "./reply.ts";

/** A running job, or the history of one, which takes no savepoint. */
export interface Subject {
  readonly stateFolder: string;
  status(): RunStatus;
  flow(): FlowDescription;
  timeline(): readonly Sample[];
  savepoint?(to?: string): Promise<string>;
}

export interface Route {
  readonly method: "GET" | "POST";
  /** An open route tells nothing of the job. One that asks is the page with the form for the token. */
  readonly withoutToken?: "open" | "asks";
  /** `input` is the query, or the body of a POST. */
  answer(input: Readonly<Record<string, unknown>>): Reply | Promise<Reply>;
}

export function routesFor(subject: Subject, hasToken: boolean): Map<string, Route> {
  const get = (answer: Route["answer"], withoutToken?: Route["withoutToken"]): Route => ({
    method: "GET",
    answer,
    withoutToken,
  });
  const health = (isWell: (state: RunStatus["state"]) => boolean): Route =>
    get(() => {
      const { state } = subject.status();
      return text(state, isWell(state) ? 200 : 503);
    }, "open");

  return new Map<string, Route>([
    ["/healthz", health((state) => state !== "failed")],
    ["/readyz", health((state) => state === "running")],
    ["/metrics", get(metricsOf(subject))],
    ["/api/status", get(() => json(subject.status()))],
    ["/api/flow", get(() => json(subject.flow()))],
    ["/api/timeline", get(() => json(subject.timeline()))],
    ["/api/savepoint", { method: "POST", answer: ({ to }) => takeSavepoint(subject, to, hasToken) }],
  ]);
}

async function takeSavepoint(subject: Subject, to: unknown, hasToken: boolean): Promise<Reply> {
  if (subject.savepoint === undefined) throw new Refusal(409, "The job is not running.");
  if (to !== undefined && (typeof to !== "string" || to === ""))
    throw new Refusal(400, '"to" must be a path.');
  // Every user of the machine can reach loopback, and must not make the job write where they please.
  if (to !== undefined && !hasToken)
    throw new Refusal(403, "Naming the folder needs a job with a token. Or use millrace savepoint --to.");
  const savepoint = await subject.savepoint(to).catch((error) => {
    throw new Refusal(409, messageOf(error));
  });
  return json({ savepoint });
}
