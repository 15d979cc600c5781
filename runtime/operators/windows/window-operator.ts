// A window step: joins what the user computes with the cheapest way to keep that kind of window.

import { FlowError } from "../../../dsl/errors.ts";
import type { WindowOperation } from "../../../dsl/plan.ts";
import type { Operator, OperatorContext, StepCodecs } from "../operator.ts";
import { aggregating, reducing } from "./folds.ts";
import { PlainWindows } from "./plain-windows.ts";
import { Timeline } from "./timeline.ts";
import type { Computation, Inlet, Output } from "./windows.ts";

export function windowOperator<L, R, Out, Accumulator, K>(
  operation: WindowOperation,
  codecs: StepCodecs<L, R, Out, Accumulator>,
  context: OperatorContext<K, Out>,
): Operator<L, R> {
  const output: Output<K | undefined, Out> = {
    codec: codecs.output,
    key: (id) => context.keys?.key(id),
    emit: (record, time) => context.emit(record, time),
  };
  const { apply } = operation;
  switch (apply.kind) {
    case "aggregate": {
      const accumulators = given(codecs.accumulator, "accumulator");
      return assemble(operation, aggregating(apply, codecs.left, accumulators, output), context);
    }
    case "reduce":
      return assemble(operation, reducing(apply, codecs.left, output), context);
    default:
      throw new FlowError(`Windows do not support ${apply.kind} yet.`);
  }
}

function assemble<L, R, C, K, Out>(
  operation: WindowOperation,
  computation: Computation<L, R, C>,
  context: OperatorContext<K, Out>,
): Operator<L, R> {
  if (operation.windows.kind !== "aligned" || operation.allowedLateness > 0 || operation.trigger) {
    throw new FlowError("Only tumbling and sliding windows with no lateness or trigger are supported yet.");
  }
  const timeline = new Timeline(operation.windows, 0, context);
  const windows = new PlainWindows(timeline, computation.contents, context.state);
  const left: Inlet<L, C> = {
    ...computation.left,
    late: (record, time) => context.late(operation.late[0], record, time),
  };
  return {
    left: (record, time, key) => windows.add(left, record, time, key),
    advance: () => windows.advance(),
    nextTick: () => windows.nextTick(),
    tick: (now) => windows.tick(now),
    finish: () => windows.finish(),
  };
}

function given<T>(codec: T | undefined, name: string): T {
  if (codec === undefined) throw new Error(`This window needs the codec "${name}".`);
  return codec;
}
