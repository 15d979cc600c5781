import fc from "fast-check";
import { expect, test } from "vitest";
import { Grid } from "./grid.ts";

const shapes = fc.record({
  size: fc.integer({ min: 1, max: 12 }),
  slide: fc.integer({ min: 1, max: 12 }),
  offset: fc.integer({ min: -30, max: 30 }),
  position: fc.integer({ min: -50, max: 50 }),
});

const range = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);

test("a position is in the windows from firstEnd to lastEnd, and in no others", () => {
  const property = fc.property(shapes, ({ size, slide, offset, position }) => {
    const grid = new Grid(size, slide, offset);
    const expected = range(position + 1, position + size + 1).filter(
      (end) => (end - size - offset) % slide === 0,
    );
    const ends = [];
    for (let end = grid.firstEnd(position); end <= grid.lastEnd(position); end += slide) ends.push(end);
    expect(ends).toEqual(expected);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test("a new pane begins wherever a window starts or ends, and nowhere else", () => {
  const property = fc.property(shapes, ({ size, slide, offset, position }) => {
    const grid = new Grid(size, slide, offset);
    const next = position + 1;
    const isBound = (next - offset) % slide === 0 || (next - size - offset) % slide === 0;
    expect(grid.paneIndex(next) - grid.paneIndex(position)).toBe(isBound ? 1 : 0);
    expect(grid.paneEnd(position) === next).toBe(isBound);
    const end = grid.firstEnd(position);
    expect(grid.paneIndex(end) - grid.paneIndex(end - size)).toBe(grid.panesPerWindow);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
