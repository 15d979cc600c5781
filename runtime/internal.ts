// `millrace/internal`: what generated code imports. It changes with the generator, so nothing else may use it.

export type { Codec, KeyCodec } from "./codec/codec.ts";
export { windowOperator } from "./operators/windows/window-operator.ts";
