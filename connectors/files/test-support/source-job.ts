// Drives a source as the engine does: lists its splits, reads them, and keeps their positions as plain data.

import { expect, onTestFinished, vi } from "vitest";
import { contextWith } from "./context.ts";

export class SourceJob {
  records = [];
  bad = [];
  positions = new Map();
  ended = new Set();
  /** Added to the clock. */
  ahead = 0;

  constructor(source, compiledFormat) {
    this.source = source;
    this.compiledFormat = compiledFormat;
    this.restart();
    onTestFinished(() => this.stop());
  }

  restart() {
    this.controller = new AbortController();
    this.running = new Map();
    const context = contextWith({ signal: this.controller.signal, compiledFormat: this.compiledFormat });
    this.context = { ...context, clock: { ...context.clock, now: () => Date.now() + this.ahead } };
  }

  async list(parallelism = 1) {
    const known = new Map(this.positions);
    const splits = await this.source.splits({ parallelism, known, signal: this.context.signal });
    const ids = splits.map(({ id }) => id);
    expect(new Set(ids).size).toBe(ids.length);
    for (const { id, start } of splits)
      if (!this.positions.has(id)) this.positions.set(id, structuredClone(start));
    for (const [id, position] of known) {
      if (position.ended && this.ended.has(id) && !ids.includes(id)) this.positions.delete(id);
    }
    return ids.filter((id) => !this.ended.has(id));
  }

  /** Each call of the result takes one chunk, and says whether there was one. */
  open(id) {
    const chunks = this.source
      .read(this.positions.get(id), { ...this.context, split: id })
      [Symbol.asyncIterator]();
    const { signal } = this.context;
    const step = async () => {
      const { done, value } = await chunks.next();
      if (signal.aborted || done) {
        if (!signal.aborted) this.ended.add(id);
        await chunks.return();
        return false;
      }
      for (const record of value.records) this.records.push(record);
      this.bad.push(...(value.bad ?? []));
      this.positions.set(id, structuredClone(value.position));
      return true;
    };
    return step;
  }

  /** Reads the splits one after another, and stops after `chunks` chunks. */
  async read({ parallelism = 1, chunks = Infinity } = {}) {
    let left = chunks;
    for (const id of await this.list(parallelism)) {
      const step = this.open(id);
      while (left > 0 && (await step())) left--;
    }
    await this.stop();
    return this;
  }

  /** Reads the splits side by side, and lists them again and again, until `stop`. */
  watch() {
    const { signal, clock } = this.context;
    const keep = (id, work) =>
      this.running.set(
        id,
        work().catch((error) => {
          this.failure ??= error;
        }),
      );
    keep("", async () => {
      while (!signal.aborted) {
        for (const id of await this.list()) {
          if (this.running.has(id) || signal.aborted) continue;
          const step = this.open(id);
          keep(id, async () => {
            while (await step());
          });
        }
        await clock.sleep(this.source.discoverEvery, signal);
      }
    });
    return this;
  }

  async until(check) {
    await vi.waitFor(() => this.failure ?? check(), { timeout: 20_000, interval: 5 });
    if (this.failure) throw this.failure;
  }

  has(records) {
    return this.until(() => expect(this.records).toEqual(records));
  }

  async stop() {
    this.controller.abort();
    await Promise.all(this.running.values());
    this.restart();
  }
}
