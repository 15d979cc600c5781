// The files of a state folder or savepoint: manifests at the top, and what they name under `data/`.
//
// An owner can be paused between any two operations, and wake after another has taken the folder over. So it
// removes only files that it listed before it confirmed that it owns the folder. And it confirms between writing
// a manifest's draft and renaming it, while a successor removes all drafts before it looks for the newest checkpoint.
// An object store may be copying the draft by then, so the successor also takes that draft's number.

import { crc32 } from "node:zlib";
import type { FileSystem } from "../../dsl/contracts/file-system.ts";
import type { Block } from "../state/backend.ts";
import type { GroupRange } from "../state/key-groups.ts";
import { isGone, takenOver } from "./claim.ts";
import {
  type BlobRef,
  damaged,
  decodeManifest,
  encodeManifest,
  filesOf,
  type Manifest,
  type SegmentRef,
} from "./manifest.ts";
import { requireSize, Segment, writeSegment } from "./segment.ts";

/** A smaller blob goes into the manifest, which saves a file and its sync. */
const inlineBytes = 16 * 1024;
const manifestName = /^checkpoint-(\d+)\.json$/;
const draftName = /^checkpoint-(\d+)-[\w.-]+\.draft$/;
const dataName = /^[\w-]+\.(segment|blob)$/;

export class CheckpointFiles {
  readonly fileSystem: FileSystem;
  readonly folder: string;
  readonly claim: string | undefined;

  constructor(fileSystem: FileSystem, folder: string, claim?: string) {
    this.fileSystem = fileSystem;
    this.folder = folder;
    this.claim = claim;
  }

  /** Once this returns, no other job had touched the folder when it was called. */
  async confirmOwner(): Promise<void> {
    if (this.claim !== undefined && (await isGone(this.fileSystem, this.claim))) throw takenOver(this.folder);
  }

  async create(): Promise<void> {
    await this.fileSystem.makeFolder(this.#dataFolder());
  }

  /** Oldest first. */
  async checkpoints(): Promise<number[]> {
    const entries = await this.fileSystem.list(this.folder);
    const ids = entries.map(({ name }) => Number(manifestName.exec(name)?.[1]));
    return ids.filter((id) => !Number.isNaN(id)).sort((a, b) => a - b);
  }

  manifestPath(checkpoint: number): string {
    return `${this.folder}/checkpoint-${String(checkpoint).padStart(10, "0")}.json`;
  }

  async readManifest(path: string): Promise<Manifest> {
    const size = await this.fileSystem.size(path);
    if (size === undefined) throw damaged(path, "it is missing");
    return decodeManifest(await this.fileSystem.read(path, 0, size), path);
  }

  /** Once this returns, the checkpoint survives a power cut. Until the rename, nothing of it is visible. */
  async publish(manifest: Manifest): Promise<void> {
    const { checkpoint, takenAt, lineage } = manifest;
    const draft = `${this.folder}/checkpoint-${checkpoint}-${takenAt}-${lineage}.draft`;
    if (filesOf(manifest).length > 0) await this.fileSystem.syncFolder(this.#dataFolder());
    await writeSynced(this.fileSystem, draft, encodeManifest(manifest));
    await this.confirmOwner();
    await this.fileSystem.rename(draft, this.manifestPath(checkpoint));
    await this.fileSystem.syncFolder(this.folder);
    await this.confirmOwner();
  }

  /** Returns the checkpoints that they would have been. */
  async removeDrafts(): Promise<number[]> {
    const removed = await this.#removeWhere(this.folder, (name) => draftName.test(name));
    return removed.map((name) => Number(draftName.exec(name)?.[1]));
  }

  async writeSegment(
    name: string,
    groups: GroupRange,
    blocks: Iterable<Block> | AsyncIterable<Block>,
  ): Promise<SegmentRef | undefined> {
    const file = `${name}.segment`;
    const written = await writeSegment(() => this.fileSystem.create(this.#dataPath(file)), blocks);
    return written && { file, ...written, groups };
  }

  openSegment(ref: SegmentRef): Promise<Segment> {
    return Segment.open(this.fileSystem, this.#dataPath(ref.file), ref);
  }

  async writeBlob(name: string, bytes: Uint8Array): Promise<BlobRef> {
    if (bytes.length < inlineBytes) return { base64: Buffer.from(bytes).toString("base64") };
    const file = `${name}.blob`;
    await writeSynced(this.fileSystem, this.#dataPath(file), bytes);
    return { file, bytes: bytes.length, checksum: crc32(bytes) };
  }

  async readBlob(ref: BlobRef): Promise<Uint8Array> {
    if ("base64" in ref) return Buffer.from(ref.base64, "base64");
    const path = this.#dataPath(ref.file);
    await requireSize(this.fileSystem, path, ref);
    const bytes = await this.fileSystem.read(path, 0, ref.bytes);
    if (crc32(bytes) !== ref.checksum) throw damaged(path, "its checksum does not match");
    return bytes;
  }

  async removeManifest(checkpoint: number): Promise<void> {
    await this.fileSystem.remove(this.manifestPath(checkpoint));
  }

  /** Files that Millrace cannot have made are left alone. */
  async removeDataExcept(isNeeded: (file: string) => boolean): Promise<void> {
    await this.#removeWhere(this.#dataFolder(), (name) => dataName.test(name) && !isNeeded(name));
  }

  async #removeWhere(folder: string, isUnwanted: (name: string) => boolean): Promise<string[]> {
    const entries = await this.fileSystem.list(folder);
    await this.confirmOwner();
    const unwanted = entries.map(({ name }) => name).filter(isUnwanted);
    for (const name of unwanted) await this.fileSystem.remove(`${folder}/${name}`);
    return unwanted;
  }

  #dataFolder(): string {
    return `${this.folder}/data`;
  }

  #dataPath(file: string): string {
    if (!dataName.test(file))
      throw damaged(`${this.folder}/data/${file}`, "no checkpoint can have this file");
    return `${this.#dataFolder()}/${file}`;
  }
}

/** The content is durable afterwards. The name is only once its folder is synced. */
export async function writeSynced(fileSystem: FileSystem, path: string, bytes: Uint8Array): Promise<void> {
  const file = await fileSystem.create(path);
  try {
    await file.write(bytes);
    await file.finish();
  } catch (error) {
    await file.abandon();
    throw error;
  }
}
