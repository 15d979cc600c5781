// `process`, `coGroup` and `join`, whose windows keep every record until they fire.

import type { Outer, WindowFunction } from "../../../dsl/plan.ts";
import type { Window } from "../../../dsl/windows.ts";
import type { Codec, KeyId } from "../../codec/codec.ts";
import { arrayOf, structOf } from "../../codec/composed.ts";
import type { Computation, Output } from "./windows.ts";

interface Sides<L, R> {
  lefts: L[];
  rights: R[];
}

export function processing<T, K, Out>(
  { process }: Extract<WindowFunction, { kind: "process" }>,
  records: Codec<T>,
  output: Output<K, Out>,
): Computation<T, never, T[]> {
  return {
    left: {
      codec: records,
      first: (record) => [record],
      add(kept, record) {
        kept.push(record);
        return kept;
      },
    },
    contents: {
      codec: arrayOf(records),
      merge: append,
      fire(kept, key, window) {
        const time = window.end - 1;
        emitEach(process(kept, { key: output.key(key), window }), time, output);
      },
    },
  };
}

export function coGrouping<L, R, K, Out>(
  { coGroup }: Extract<WindowFunction, { kind: "coGroup" }>,
  left: Codec<L>,
  right: Codec<R>,
  output: Output<K, Out>,
): Computation<L, R, Sides<L, R>> {
  return twoSided(left, right, ({ lefts, rights }, key, window) => {
    const time = window.end - 1;
    emitEach(coGroup(lefts, rights, { key: output.key(key), window }), time, output);
  });
}

export function joining<L, R, K, Out>(
  { join, outer }: Extract<WindowFunction, { kind: "join" }>,
  left: Codec<L>,
  right: Codec<R>,
  output: Output<K, Out>,
): Computation<L, R, Sides<L, R>> {
  const keeps = (side: Outer) => outer === side || outer === "full";
  return twoSided(left, right, ({ lefts, rights }, _key, window) => {
    const time = window.end - 1;
    if (rights.length === 0 && keeps("left")) {
      for (const alone of lefts) output.emit(join(alone, undefined), time);
    }
    if (lefts.length === 0 && keeps("right")) {
      for (const alone of rights) output.emit(join(undefined, alone), time);
    }
    // A record's last pair gets the record itself, and every pair before that a copy.
    lefts.forEach((a, row) => {
      rights.forEach((b, column) => {
        const first = column === rights.length - 1 ? a : left.copy(a);
        const second = row === lefts.length - 1 ? b : right.copy(b);
        output.emit(join(first, second), time);
      });
    });
  });
}

function twoSided<L, R>(
  left: Codec<L>,
  right: Codec<R>,
  fire: (sides: Sides<L, R>, key: KeyId, window: Window) => void,
): Computation<L, R, Sides<L, R>> {
  return {
    left: {
      codec: left,
      first: (record) => ({ lefts: [record], rights: [] }),
      add(sides, record) {
        sides.lefts.push(record);
        return sides;
      },
    },
    right: {
      codec: right,
      first: (record) => ({ lefts: [], rights: [record] }),
      add(sides, record) {
        sides.rights.push(record);
        return sides;
      },
    },
    contents: {
      codec: structOf({ lefts: arrayOf(left), rights: arrayOf(right) }),
      merge: (a, b) => ({ lefts: append(a.lefts, b.lefts), rights: append(a.rights, b.rights) }),
      fire,
    },
  };
}

function append<T>(earlier: T[], later: T[]): T[] {
  for (const record of later) earlier.push(record);
  return earlier;
}

/** The callback still holds its records, key and window, and may well put one of them in several results. */
function emitEach<K, Out>(results: Iterable<Out>, time: number, output: Output<K, Out>): void {
  for (const result of results) output.emit(output.codec.copy(result), time);
}
