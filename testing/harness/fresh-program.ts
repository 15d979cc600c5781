// Loads a flow's program so that it can be evaluated again and again. Each evaluation has module-level variables
// of its own, as each real thread has. Importing it under a new URL each time would never free the old ones.

import { isBuiltin } from "node:module";
import { dirname, relative, sep } from "node:path";
import { pathToFileURL } from "node:url";
import { SourceLocator } from "../../codegen/load/source-locator.ts";
import { ModuleBuilder } from "../../codegen/module-builder.ts";
import { everyTypeIn } from "../../codegen/values/open-schema.ts";
import { classKey } from "../../dsl/contracts/compiled-format.ts";
import type { Schema } from "../../dsl/schema.ts";
import type { CompiledFlow } from "../../launch/compile.ts";
import { loadableModule } from "../../launch/load-module.ts";
import type { Classes } from "../../runtime/codec/codec.ts";
import type { Program } from "../../runtime/program.ts";

export interface FreshProgram {
  readonly locator: SourceLocator;
  /** `classes` are this evaluation's own copies of the classes in `inputTypes`. */
  evaluate(): Promise<Program & { readonly classes: Classes }>;
}

// As esbuild writes them.
const importStatement = /^import (?:[\w$*{][^;"]* from )?"([^"\n]+)"(?: with \{[^}]*\})?;$/gm;
const exportAndMap = /^export \{\s*(\S+) as default\s*\};\n(?=\/\/# sourceMappingURL=)/m;

export async function freshProgram(
  compiled: CompiledFlow,
  inputTypes: readonly Schema[],
): Promise<FreshProgram> {
  const entry = { path: compiled.generatedFile, code: compiled.code + classesOf(compiled, inputTypes) };
  const code = asFunction((await loadableModule(entry, compiled.cache)).code);
  const url = pathToFileURL(compiled.cache.module(code)).href;
  return { locator: new SourceLocator(url, code), evaluate: (await import(url)).default };
}

function classesOf({ generatedFile, flowFile }: CompiledFlow, types: readonly Schema[]): string {
  const module = new ModuleBuilder(relative(dirname(generatedFile), dirname(flowFile)).replaceAll(sep, "/"));
  const origins = types.flatMap(everyTypeIn).flatMap((type) => (type.kind === "object" && type.class) || []);
  const entries = origins.map((origin) => {
    const name = module.userImport(origin.module, origin.exported, "classOfInput");
    return `[${JSON.stringify(classKey(origin))}, ${name}]`;
  });
  return `${module}\nObject.assign(program, { classes: Object.fromEntries([${entries.join(", ")}]) });\n`;
}

/** Every line stays where the source map says. The imports move to the end, from where they are still hoisted. */
function asFunction(bundle: string): string {
  if (!exportAndMap.test(bundle))
    throw new Error("The bundled program does not end with its default export.");
  const imports: string[] = [];
  return bundle
    .replace(importStatement, (statement, from: string) => {
      if (!from.startsWith("file:") && !isBuiltin(from)) return statement;
      imports.push(`${statement}\n`);
      return statement.replace(/.+/g, "");
    })
    .replace("\n", " export default async function () {\n")
    .replace(exportAndMap, (_, program: string) => `return ${program};\n}\n${imports.join("")}`);
}
