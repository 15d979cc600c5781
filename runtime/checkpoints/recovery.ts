// Finds the checkpoint that an attempt starts from. A fresh folder and a savepoint both become a checkpoint
// in the state folder first, so that every start is a resume.

import type { FileSystem } from "../../dsl/contracts/file-system.ts";
import { FlowError } from "../../dsl/errors.ts";
import type { Topology } from "../../dsl/topology.ts";
import type { Settings } from "../settings.ts";
import type { CheckpointFiles } from "./checkpoint-files.ts";
import type { Manifest } from "./manifest.ts";
import { planRestore, withoutDropped } from "./restore-plan.ts";
import { copyState, type OpenCheckpoint, openCheckpoint } from "./savepoint.ts";

export interface RecoveryInput {
  readonly files: CheckpointFiles;
  readonly flow: string;
  readonly topology: Topology;
  readonly settings: Settings;
  openFileSystem(path: string): Promise<FileSystem>;
  now(): number;
  newId(): string;
}

export async function recover(input: RecoveryInput): Promise<Manifest> {
  const drafted = await input.files.removeDrafts();
  const manifest = await startingPoint(input);
  const next = manifest.checkpoint + 1;
  // Its author may only be paused. It must not get to publish what our sinks are about to discard.
  return drafted.includes(next) ? publish(input.files, { ...manifest, checkpoint: next }) : manifest;
}

async function startingPoint(input: RecoveryInput): Promise<Manifest> {
  const { files, flow, settings } = input;
  // A rename that is only visible could still be undone by a power cut, after we have committed on its word.
  await files.fileSystem.syncFolder(files.folder);
  const newest = (await files.checkpoints()).at(-1);
  if (settings.from !== undefined) return startFrom(settings.from, newest, input);
  if (newest === undefined) {
    const { keyGroups, mode } = settings;
    const lineage = input.newId();
    return publish(files, {
      flow,
      checkpoint: 0,
      lineage,
      takenAt: input.now(),
      keyGroups,
      mode,
      finished: false,
      steps: [],
    });
  }
  const manifest = await files.readManifest(files.manifestPath(newest));
  if (manifest.flow !== flow) {
    throw new FlowError(
      `${files.folder} holds the state of the flow "${manifest.flow}", and not of "${flow}". ` +
        "Use another state folder, or take the state over with --from.",
    );
  }
  return manifest;
}

/** A folder that already started from this savepoint resumes, so a service can keep `--from` in its command. */
async function startFrom(from: string, newest: number | undefined, input: RecoveryInput): Promise<Manifest> {
  const { files, flow, topology, settings } = input;
  const current =
    newest === undefined ? undefined : await files.readManifest(files.manifestPath(newest)).catch(() => {});
  let saved: OpenCheckpoint;
  try {
    saved = await openCheckpoint(await input.openFileSystem(from), from);
  } catch (error) {
    // The savepoint itself may be gone by now: an older checkpoint of this folder soon is.
    if (current?.origin?.path === from) return current;
    throw error;
  }
  const originId = `${saved.manifest.lineage}/${saved.manifest.checkpoint}`;
  if (current?.origin?.id === originId) return current;
  const isOwnNewest = saved.files.folder === files.folder && saved.manifest.checkpoint === newest;
  if (isOwnNewest && current?.flow === flow) return current;

  // What does not fit the flow is refused before anything is copied.
  planRestore(saved.manifest, topology, settings);
  const lineage = input.newId();
  const kept = withoutDropped(saved.manifest.steps, settings.dropState);
  return publish(files, {
    ...saved.manifest,
    flow,
    checkpoint: Math.max(saved.manifest.checkpoint, newest ?? 0) + 1,
    lineage,
    origin: { id: originId, path: from },
    steps: await copyState(kept, saved.files, files, `from-${lineage}`),
  });
}

async function publish(files: CheckpointFiles, manifest: Manifest): Promise<Manifest> {
  await files.publish(manifest);
  return manifest;
}
