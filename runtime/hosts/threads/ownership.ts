// One job owns a state folder. Each contender writes a claim of its own and then looks for others, so two can
// both give way, but can never both stay. A claim counts while its process lives: on this machine we ask the
// system, and for any other we watch whether the claim is still being renewed.

import { randomUUID } from "node:crypto";
import { readFileSync, readlinkSync, statSync } from "node:fs";
import { hostname } from "node:os";
import { isAbsolute } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import * as Effect from "effect/Effect";
import type { FileSystem } from "../../../dsl/contracts/file-system.ts";
import { ConnectorError, codeOf } from "../../../dsl/errors.ts";
import { writeSynced } from "../../checkpoints/checkpoint-files.ts";
import type { Failure } from "../../failure.ts";
import { storing } from "../../job/storing.ts";

interface Claim {
  readonly host: string;
  /** Tells containers on one host apart, since their process ids mean nothing to each other. */
  readonly namespace: string;
  readonly pid: number;
  /** Tells a process from a later one with the same id, where the system says. */
  readonly started: string;
  /** Tells the folder from a copy of it, which has the claim too. */
  readonly folder: string;
  readonly renewals: number;
}

const renewEvery = 2000;
const staleAfter = 10_000;
const claimName = /^owner-[\w-]+\.json$/;

export const ownFolder = Effect.fnUntraced(function* (
  open: (path: string) => Promise<FileSystem>,
  folder: string,
) {
  const doing = `claim the state folder ${folder}`;
  const fileSystem = yield* storing(doing, () => open(folder));
  const name = `owner-${randomUUID()}.json`;
  const path = `${folder}/${name}`;
  const claim = {
    ...here(),
    pid: process.pid,
    started: startOf(process.pid) ?? "",
    folder: identityOf(folder),
    renewals: 0,
  };
  yield* Effect.acquireRelease(
    storing(doing, () => write(fileSystem, path, claim)),
    () => Effect.promise(() => fileSystem.remove(path).catch(() => {})),
  );
  yield* storing(doing, async () => {
    const others = (await fileSystem.list(folder)).filter(
      (it) => claimName.test(it.name) && it.name !== name,
    );
    await Promise.all(others.map((other) => removeIfDead(fileSystem, folder, other.name)));
  });

  // A renewal that fails is no loss yet: a full disk has to fail the checkpoint, with its own message.
  const renew = storing(doing, async () => {
    if ((await fileSystem.size(path).catch(() => 0)) === undefined) {
      throw new ConnectorError(`Another process has taken over ${folder}, or it was deleted.`, {
        retry: false,
      });
    }
    claim.renewals++;
    await write(fileSystem, path, claim).catch(() => {});
  });
  const lost: Effect.Effect<never, Failure> = Effect.forever(Effect.delay(renew, renewEvery));
  return { lost };
});

async function removeIfDead(fileSystem: FileSystem, folder: string, name: string): Promise<void> {
  const path = `${folder}/${name}`;
  let first: Claim | undefined;
  let unreadable = 0;
  for (let waited = 0; waited < staleAfter; waited += 100) {
    const claim = await read(fileSystem, path);
    if (claim === "gone") return;
    // A claim is empty for a moment while it is written, and for good if its owner was killed just then.
    // In a remote store that moment can be long, so there it gets the whole wait.
    if (claim === "unreadable" && first === undefined && isAbsolute(folder) && ++unreadable > 5) break;
    if (claim !== "unreadable") {
      first ??= claim;
      const isLocal = claim.host === here().host && claim.namespace === here().namespace;
      if (
        isLocal ? claim.folder === identityOf(folder) && isRunning(claim) : claim.renewals !== first.renewals
      ) {
        const owner = `process ${claim.pid} on ${claim.host}`;
        throw new ConnectorError(`The state folder ${folder} is in use by ${owner}. Stop that job first.`, {
          retry: false,
        });
      }
      if (isLocal) break;
    }
    await sleep(100);
  }
  await fileSystem.remove(path);
}

async function read(fileSystem: FileSystem, path: string): Promise<Claim | "gone" | "unreadable"> {
  try {
    return JSON.parse(Buffer.from(await fileSystem.read(path, 0, 4096)).toString());
  } catch (error) {
    if (codeOf(error) === "ENOENT") return "gone";
    if (error instanceof SyntaxError) return "unreadable";
    throw error;
  }
}

function write(fileSystem: FileSystem, path: string, claim: Claim): Promise<void> {
  return writeSynced(fileSystem, path, Buffer.from(JSON.stringify(claim)));
}

function here(): Pick<Claim, "host" | "namespace"> {
  return { host: hostname(), namespace: orNothing(() => readlinkSync("/proc/self/ns/pid")) ?? "" };
}

function identityOf(folder: string): string {
  if (!isAbsolute(folder)) return "remote";
  const { dev, ino } = statSync(folder, { bigint: true });
  return `${dev}:${ino}`;
}

function isRunning({ pid, started }: Claim): boolean {
  if (started !== "") return startOf(pid) === started;
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === "EPERM";
  }
}

/** Linux only. A zombie has no start time: it holds its id, but will never write again. */
function startOf(pid: number): string | undefined {
  const stat = orNothing(() => readFileSync(`/proc/${pid}/stat`, "utf8"));
  const fields = stat?.slice(stat.lastIndexOf(")") + 2).split(" ");
  return fields?.[0] === "Z" ? undefined : fields?.[19];
}

function orNothing(read: () => string): string | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
