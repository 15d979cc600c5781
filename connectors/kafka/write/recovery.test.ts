import { expect, test } from "vitest";
import { requireNewest, stillToWrite } from "./recovery.ts";

const pending = (checkpoint, batches = [{}]) => ({
  id: "id",
  topic: "t",
  lineage: "ours",
  author: "me",
  checkpoint,
  batches,
});
const marker = (checkpoint, author = "me") => ({ checkpoint, author });
const restored = [pending(4), pending(5)];

test("only what lies beyond the marker is written", () => {
  const written = [0, 3, 4, 5, 9].map((at) => stillToWrite(restored, marker(at), "fail").length);
  expect(written).toEqual([2, 2, 1, 0, 0]);
});

test("with no marker, output is in doubt and the user decides", () => {
  expect(() => stillToWrite(restored, undefined, "fail")).toThrow("output of checkpoint 4");
  expect(stillToWrite(restored, undefined, "skip")).toEqual([]);
  expect(stillToWrite(restored, undefined, "write")).toEqual(restored);
  expect(stillToWrite([pending(5, [])], undefined, "fail")).toEqual([]);
});

test("a marker that another instance has moved fences this one, unless it starts from a savepoint", () => {
  for (const moved of [marker(6), marker(5, "other")]) {
    expect(() => requireNewest(pending(5), moved, "ours")).toThrow("fenced");
    expect(() => requireNewest(pending(5), moved, "new")).not.toThrow();
  }
  for (const own of [undefined, marker(4, "earlier"), marker(5)]) {
    expect(() => requireNewest(pending(5), own, "ours")).not.toThrow();
  }
});
