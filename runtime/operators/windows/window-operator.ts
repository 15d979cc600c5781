// A window step: joins what the user computes with the cheapest way to keep that kind of window.

import type { WindowOperation } from "../../../dsl/plan.ts";
import type { Operator, OperatorContext, StepCodecs } from "../operator.ts";
import { coGrouping, joining, processing } from "./buffers.ts";
import { aggregating, reducing } from "./folds.ts";
import { layOut } from "./layouts.ts";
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
      return assemble(
        operation,
        aggregating(apply, codecs.left, accumulators, codecs.shape, output),
        context,
      );
    }
    case "reduce":
      return assemble(operation, reducing(apply, codecs.left, codecs.shape, output), context);
    case "process":
      return assemble(operation, processing(apply, codecs.left, output), context);
    case "coGroup":
      return assemble(
        operation,
        coGrouping(apply, codecs.left, given(codecs.right, "right"), output),
        context,
      );
    case "join":
      return assemble(operation, joining(apply, codecs.left, given(codecs.right, "right"), output), context);
  }
}

function assemble<L, R, C, K, Out>(
  operation: WindowOperation,
  computation: Computation<L, R, C>,
  context: OperatorContext<K, Out>,
): Operator<L, R> {
  const windows = layOut(operation, computation, context);
  function input<T>(entering: Omit<Inlet<T, C>, "late">, side: number): Operator<T>["left"] {
    const late = operation.late[side];
    const inlet: Inlet<T, C> = { ...entering, late: (record, time) => context.late(late, record, time) };
    return (record, time, key) => windows.add(inlet, record, time, key);
  }
  return {
    left: input(computation.left, 0),
    right: computation.right && input(computation.right, 1),
    openRows: windows.openRows,
    advance: windows.advance?.bind(windows),
    nextTick: windows.nextTick?.bind(windows),
    tick: windows.tick?.bind(windows),
    finish: windows.finish?.bind(windows),
  };
}

function given<T>(codec: T | undefined, name: string): T {
  if (codec === undefined) throw new Error(`This window needs the codec "${name}".`);
  return codec;
}
