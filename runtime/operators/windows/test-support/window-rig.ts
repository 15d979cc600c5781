// A window operator over numbers, driven by hand.

import { windowOperation } from "../../../../dsl/windows.ts";
import { dynamicCodec } from "../../../codec/dynamic.ts";
import { Rig } from "../../process/test-support/rig.ts";
import { windowOperator } from "../window-operator.ts";

/** Gives `[start, end, records]`. */
export const listing = {
  kind: "process",
  process: (records, { window }) => [[window.start, window.end, records]],
};

/** Gives the same as `listing`, from an accumulator that can merge. */
export const merging = {
  kind: "aggregate",
  create: () => [],
  add: (records, record) => [...records, record],
  merge: (earlier, later) => [...earlier, ...later],
  result: (records, { window }) => [window.start, window.end, records],
};

export function windowRig(
  windows,
  apply,
  { trigger, allowedLateness, codec = dynamicCodec, ...setting } = {},
) {
  const operation = windowOperation({ windows, apply, trigger, late: [] }, allowedLateness);
  const codecs = { left: codec, right: codec, output: codec, accumulator: codec };
  const rig = new Rig((context) => windowOperator(operation, codecs, context), setting);
  /** Each record is its own event time. */
  const send = (...times) => {
    for (const time of times) rig.operator.left(time, time, "k");
  };
  return Object.assign(rig, { send });
}
