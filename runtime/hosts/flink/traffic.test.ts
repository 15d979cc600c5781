import { expect, test } from "vitest";
import { Traffic } from "./traffic.ts";

const topology = {
  steps: [0, 1, 2].map((chain) => ({ chain, parallelism: 2 })),
  exchanges: [0, 1].map((from) => ({ from, to: from + 1, routing: "key" })),
};
const batch = (count) => ({ type: "batch", records: new Uint8Array(1), count, watermark: 0 });
const barrier = (checkpoint) => ({ type: "barrier", barrier: { checkpoint, last: false } });

function middleSubtask() {
  const [toTask, toSlot] = [[], []];
  const ends = {
    toTask: (kind) => toTask.push(kind),
    toSlot: (from, packet) => toSlot.push({ from, ...packet }),
  };
  return { traffic: new Traffic(topology, { chain: 1, subtask: 0 }, ends), toTask, toSlot };
}

test("a batch counts as taken once: on arrival while a start barrier is missing, and else when it is done", () => {
  const { traffic, toTask } = middleSubtask();
  const done = () => traffic.send(0, { exchange: 0, message: { type: "credit", count: 1 } });
  traffic.receive({ exchange: 0, sender: 0, message: barrier(undefined) });
  traffic.receive({ exchange: 0, sender: 0, message: batch(1) });
  expect(toTask).toHaveLength(2);
  traffic.receive({ exchange: 0, sender: 1, message: barrier(undefined) });
  traffic.receive({ exchange: 0, sender: 1, message: batch(1) });
  done();
  expect(toTask).toHaveLength(3);
  done();
  expect(toTask).toEqual(Array(4).fill("TAKEN"));
});

test("batches are credited as Flink confirms packets, and checkpoint barriers are left to Flink", () => {
  const { traffic, toTask, toSlot } = middleSubtask();
  for (const message of [barrier(undefined), batch(5), barrier(1), batch(6)])
    traffic.send(1, { exchange: 1, message });
  expect(toTask).toEqual(Array(3).fill("PACKET"));
  traffic.confirm(2);
  expect(toSlot.splice(0)).toEqual([{ from: 1, exchange: 1, message: { type: "credit", count: 5 } }]);

  traffic.injectBarrier(barrier(2).barrier);
  expect(toSlot).toEqual([0, 1].map((from) => ({ from, exchange: 0, message: barrier(2) })));
});
