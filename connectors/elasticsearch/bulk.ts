// The bulk API's requests and answers, and what each item's status calls for. Nothing here does I/O.

import type { Letter } from "../remote/outbox.ts";
import { describe, type Fault, isPassing } from "./cluster.ts";

/** `create` never touches a document that exists, and is all that a data stream takes. */
export type Action = "index" | "create";

export interface Item {
  readonly status: number;
  readonly error?: Fault;
}

export interface Failed {
  readonly letter: Letter;
  readonly reason: string;
}

export interface Verdict {
  /** In the order in which they were sent. */
  readonly again: Failed[];
  /** The document is at fault. */
  readonly refused: Failed[];
  /** The index or the login is at fault, so every document would fail. */
  readonly blocked: Failed[];
}

export const bulkPath = "/_bulk?filter_path=items.*.status,items.*.error,error";
const lineBreak = Buffer.from("\n");

/** The lines of as many of the first letters as fit, which is at least one. */
export function bulkRequest(
  letters: readonly Letter[],
  action: Action,
  mostBytes: number,
): { lines: Buffer; sent: Letter[] } {
  const parts: Uint8Array[] = [];
  const sent: Letter[] = [];
  let bytes = 0;
  for (const letter of letters) {
    const head = Buffer.from(`${JSON.stringify({ [action]: { _index: letter.to, _id: letter.id } })}\n`);
    bytes += head.length + letter.body.length + lineBreak.length;
    if (bytes > mostBytes && sent.length > 0) break;
    parts.push(head, letter.body, lineBreak);
    sent.push(letter);
  }
  return { lines: Buffer.concat(parts), sent };
}

/** `undefined` unless the body has a status for each of `count` documents. */
export function itemsOf(body: unknown, action: Action, count: number): Item[] | undefined {
  const listed = (body as { items?: unknown } | null | undefined)?.items;
  const items: Item[] = Array.isArray(listed) ? listed.map((item) => item?.[action]) : [];
  return items.length === count && items.every((item) => typeof item?.status === "number")
    ? items
    : undefined;
}

export function judge(
  sent: readonly Letter[],
  items: readonly Item[],
  action: Action,
  isIndexFixed: boolean,
): Verdict {
  const verdict: Verdict = { again: [], refused: [], blocked: [] };
  const isStored = ({ status }: Item): boolean => status < 300 || (status === 409 && action === "create");
  if (items.every(isStored)) return verdict;

  const lastStored = new Map<string, number>();
  for (const [at, letter] of sent.entries())
    if (isStored(items[at] as Item)) lastStored.set(keyOf(letter), at);
  for (const [at, letter] of sent.entries()) {
    const item = items[at] as Item;
    if (isStored(item)) continue;
    const failed = { letter, reason: describe(item.status, item.error) };
    if (!isPassing(item.status)) {
      verdict[isDocumentsFault(item, isIndexFixed) ? "refused" : "blocked"].push(failed);
    } else if ((lastStored.get(keyOf(letter)) ?? -1) < at) {
      // Otherwise a later version got through, and sending this one again would undo it.
      verdict.again.push({ letter, reason: briefly(item) });
    }
  }
  return verdict;
}

/** A busy server's reason is full of counters, which would make each warning a new one. A block's is not. */
function briefly({ status, error }: Item): string {
  if (error?.type === undefined || error.type === "cluster_block_exception") return describe(status, error);
  return `status ${status}, ${error.type}`;
}

function keyOf({ to, id }: Letter): string {
  return `${to}\n${id}`;
}

function isDocumentsFault({ status, error }: Item, isIndexFixed: boolean): boolean {
  if (error?.type === "invalid_index_name_exception") return !isIndexFixed;
  // Too many shards is a `validation_exception`. A data stream's refusal of the action has no type of its own.
  const isAboutIndex = error?.type === "index_closed_exception" || error?.type === "validation_exception";
  return [400, 409, 413].includes(status) && !isAboutIndex && !error?.reason?.includes("op_type of create");
}
