// Emits the code for a schema and runs it, against the runtime's source.

import { transformSync } from "esbuild";
import { ModuleBuilder } from "../../codegen/module-builder.ts";
import { ValueEmitter } from "../../codegen/values/value-emitter.ts";
import type { Schema } from "../../dsl/schema.ts";
import { ByteReader } from "../../runtime/codec/byte-reader.ts";
import { ByteWriter } from "../../runtime/codec/byte-writer.ts";
import type { Codec, KeyCodec, RowShape } from "../../runtime/codec/codec.ts";
import * as internal from "../../runtime/internal.ts";
import * as classes from "./classes.ts";

export interface Emitted {
  readonly codec: Codec<unknown>;
  readonly keys: KeyCodec<unknown>;
  readonly shape: RowShape<unknown> | undefined;
  detach(value: unknown): unknown;
}

/** `classFolder` leads from the module to this folder. */
export function emitModule(schema: Schema, classFolder = "."): string {
  const module = new ModuleBuilder(classFolder);
  const values = new ValueEmitter(module);
  const members = [
    `codec: ${values.codec(schema, "Sample")}`,
    `keys: ${values.keys(schema, "Sample")}`,
    `shape: ${values.rowShape(schema, "Sample")}`,
    `detach: (value: ${values.type(schema, "Sample")}) => ${values.detach(schema, "value", "Sample")}`,
  ];
  return `${module}\n\nexport const emitted = { ${members.join(", ")} };\n`;
}

export function emit(schema: Schema): Emitted {
  const { code } = transformSync(emitModule(schema), { loader: "ts", format: "cjs" });
  // Vitest's exports are getters that swallow a stack overflow, so they are read once here.
  const imports: Record<string, unknown> = { "millrace/internal": { ...internal }, "./classes.ts": classes };
  const module = { exports: {} as { emitted: Emitted } };
  new Function("module", "require", `"use strict";${code}`)(module, (name: string) => imports[name]);
  return module.exports.emitted;
}

export function encode<T>(codec: Codec<T>, value: T): Uint8Array {
  // The smallest buffer, so that every write has to grow it.
  const out = new ByteWriter(1);
  codec.write(out, value);
  return out.take();
}

export function decode<T>(reader: Pick<Codec<T>, "read">, bytes: Uint8Array): T {
  const from = new ByteReader(bytes);
  const value = reader.read(from);
  if (from.offset !== bytes.length) throw new Error(`Read ${from.offset} of ${bytes.length} bytes.`);
  return value;
}

export function roundTrip<T>(codec: Codec<T>, value: T): T {
  return decode(codec, encode(codec, value));
}
