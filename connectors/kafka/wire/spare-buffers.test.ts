import fc from "fast-check";
import { expect, test } from "vitest";
import { SpareBuffers } from "./spare-buffers.ts";

test("memory is used again once its last part is released", () => {
  const spares = new SpareBuffers();
  const first = spares.take(100_000);
  const parts = [first.subarray(0, 10), first.subarray(10)];
  for (const part of parts) spares.hold(part);
  spares.release(parts[0]);
  expect(spares.take(100_000).buffer === first.buffer).toBe(false);
  spares.release(parts[1]);
  expect(spares.take(90_000).buffer === first.buffer).toBe(true);
});

test("a part that is held keeps its bytes, as it would in a buffer that is never used again", () => {
  const answer = fc.record({ size: fc.constantFrom(9, 3000, 70_000, 75_000, 200_000), parts: fc.nat(3) });
  const holds = (steps) => {
    const spares = new SpareBuffers();
    const held = [];
    for (const [mark, step] of steps.entries()) {
      if (typeof step === "number") {
        for (const { part } of held.splice(step % held.length, 1)) spares.release(part);
        continue;
      }
      const buffer = spares.take(step.size).fill(mark);
      expect(buffer.length).toBe(step.size);
      for (let index = 0; index < step.parts; index++) {
        const part = buffer.subarray(index, index + 1);
        spares.hold(part);
        held.push({ part, mark });
      }
      expect(held.map(({ part }) => part[0])).toEqual(held.map(({ mark }) => mark));
    }
  };
  const steps = fc.array(fc.oneof(answer, fc.nat(), fc.nat()), { maxLength: 60, size: "max" });
  fc.assert(fc.property(steps, holds), { seed: 7 });
});
