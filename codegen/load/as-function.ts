// Moves a bundle's code into a function, which it exports as `evaluate`, with one result of it as its default.
//
// V8 assumes that the top-level functions and `var`s of a module can change, and esbuild makes a `var` of every
// `const`. Inside a function it sees which never do, and compiles the user's helpers and constants into the loop.

// As esbuild writes them.
const importStatement = /^import (?:[\w$*{][^;"]* from )?"([^"\n]+)"(?: with \{[^}]*\})?;$/gm;
const exportAndMap = /^export \{\s*(\S+) as default\s*\};\n(?=\/\/# sourceMappingURL=)/m;

/**
 * Every line stays where the source map says. The imports move to the end, from where they are still hoisted.
 * `imports` are the paths that the bundle really imports, as opposed to what only looks so inside a string.
 */
export function asFunction(bundle: string, imports: ReadonlySet<string>): string {
  if (!exportAndMap.test(bundle))
    throw new Error("The bundled program does not end with its default export.");
  const moved: string[] = [];
  return bundle
    .replace(importStatement, (statement, from: string) => {
      if (!imports.has(from)) return statement;
      moved.push(`${statement}\n`);
      return statement.replace(/.+/g, "");
    })
    .replace("\n", " export async function evaluate() {\n")
    .replace(
      exportAndMap,
      (_, program: string) => `return ${program};\n}\nexport default await evaluate();\n${moved.join("")}`,
    );
}
