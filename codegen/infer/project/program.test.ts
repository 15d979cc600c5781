import { describe, expect, test } from "vitest";
import { inferProject } from "../test-support/inferred-project.ts";

const flowOf = (head: string, stream: string) => `import { flow, items, tumbling } from "millrace"; ${head}
export default flow("project", (env) => { env.from(${stream}.name("it"); });`;

const tsconfig = (compilerOptions: object, more = {}) => JSON.stringify({ compilerOptions, ...more });

describe("a project", () => {
  test("needs no tsconfig, no installed millrace and no Node types, in any module style", async () => {
    const { problems, step, files } = await inferProject({
      "package.json": '{ "type": "commonjs" }',
      "a.ts": "export const a = 1n;",
      "b.ts": 'export const b = Buffer.from("b");',
      "c/index.ts": "export const c = new Date(0);",
      "d.js": "/** @type {string[]} */ export const d = [];",
      "e.json": '{ "on": true }',
      "main.flow.ts": flowOf(
        `import { a } from "./a.ts"; import { b } from "./b.js"; import { c } from "./c"; import { d } from "./d.js";
         import e from "./e.json"; import path from "node:path"; const sep: string = await Promise.resolve(path.sep);`,
        "items([{ a, b, c, d, e, sep, here: import.meta.url }]))",
      ),
    });
    expect(problems).toEqual([]);
    const kinds = step("it").output.schema.fields.map((field) => field.type.kind);
    expect(kinds).toEqual(["bigint", "bytes", "date", "array", "object", "string", "string"]);
    expect(files).toEqual(["a.ts", "b.ts", "c/index.ts", "d.js", "e.json", "main.flow.ts"]);
  });

  test("gives its paths, libs and ambient types, but not its lint rules or its millrace", async () => {
    const { problems, step, files } = await inferProject({
      "base.json": tsconfig({
        baseUrl: ".",
        paths: { "@model/*": ["src/model/*"], millrace: ["src/other.ts"] },
        lib: ["es2015", "esnext.collection"],
        types: ["extra"],
      }),
      "tsconfig.json": tsconfig(
        {
          strict: true,
          noUnusedLocals: true,
          target: "es5",
          moduleResolution: "node",
          verbatimModuleSyntax: false,
        },
        { extends: "./base.json", include: ["src"] },
      ),
      "src/other.ts": "export {};",
      "src/globals.d.ts": "interface Stamp { at: Date }",
      "src/built.d.ts": "export interface Unrelated {}",
      "src/broken.ts": "const unrelated: string = 1;",
      "src/model/order.ts":
        'import type { Id } from "ids"; export interface Order extends Stamp { id: Id; extra: Extra }',
      "node_modules/ids/index.d.ts": "export type Id = bigint; export const wrong: Missing;",
      "node_modules/@types/extra/index.d.ts": "type Extra = boolean;",
      "src/flows/main.flow.ts": flowOf(
        'import type { Order } from "@model/order"; const unused = (s: Set<1>) => s.union(s);',
        "items<Order>([]))",
      ),
    });
    expect(problems).toEqual([]);
    expect(step("it").output.schema.fields.map((field) => field.type.kind)).toEqual([
      "bigint",
      "boolean",
      "date",
    ]);
    expect(files).toEqual([
      "base.json",
      "node_modules/@types/extra/index.d.ts",
      "node_modules/ids/index.d.ts",
      "src/flows/main.flow.ts",
      "src/globals.d.ts",
      "src/model/order.ts",
      "tsconfig.json",
    ]);
  });

  test("may leave out a package's types, and gets a dynamic record", async () => {
    const { problems, step } = await inferProject({
      "node_modules/old/index.js": "module.exports = () => 1;",
      "main.flow.ts": flowOf('import old from "old";', "items([1])).map(() => old())"),
    });
    expect(problems).toEqual([]);
    expect(step("it").output.schema).toEqual({ kind: "dynamic", declared: "any" });
  });
});

describe("the compiler's errors", () => {
  test("come all together, from every imported module, with their places", async () => {
    const { problems, diagnostics, files } = await inferProject({
      "rates.ts": '\nexport const rate: number = "high";',
      "main.flow.ts": flowOf(
        'import { rate } from "./rates.ts"; import type { Order } from "./ordr.ts";',
        "items<Order>([])).map(() => rate.length)",
      ),
    });
    expect(problems).toEqual([
      expect.stringMatching(/^rates.ts:2 error: TS2322/),
      expect.stringMatching(/^main.flow.ts:1 error: TS2307: Cannot find module '.\/ordr.ts'/),
      expect.stringMatching(/^main.flow.ts:2 error: TS2339/),
    ]);
    expect(diagnostics[0]?.at?.column).toBe(14);
    expect(files).toContain("rates.ts");
  });

  const loose = "function twice(n) { return n * 2; }\nconst size = (s?: string) => s.length;";

  test.each([
    ["no tsconfig", {}],
    ["a strict tsconfig", { "tsconfig.json": tsconfig({ strict: true }) }],
  ])("include those of strict with %s", async (_name, files) => {
    const { problems } = await inferProject({ ...files, "main.flow.ts": flowOf(loose, "items([1]))") });
    expect(problems).toEqual([expect.stringContaining("TS7006"), expect.stringContaining("TS18048")]);
  });

  test("under a loose tsconfig are only those that the user would see", async () => {
    const { problems } = await inferProject({
      "tsconfig.json": tsconfig({}),
      "main.flow.ts": flowOf(`${loose}\nconst n: number = "1";`, "items([1]))"),
    });
    expect(problems).toEqual([expect.stringMatching(/^main.flow.ts:3 error: TS2322/)]);
  });
});

describe("under a loose tsconfig", () => {
  const files = { "tsconfig.json": tsconfig({ strict: false }) };

  test("absent, null and 0 stay distinct", async () => {
    const { step } = await inferProject({
      ...files,
      "main.flow.ts": flowOf("", "items<{ a?: number | null }>([]))"),
    });
    const members = [{ kind: "null" }, { kind: "number" }, { kind: "undefined" }];
    expect(step("it").output.schema.fields).toEqual([
      { name: "a", optional: true, type: { kind: "union", members } },
    ]);
  });

  test("a field that starts as null or [] can hold anything, and a null in a string field is a warning", async () => {
    const { step, problems } = await inferProject({
      ...files,
      "main.flow.ts": flowOf(
        "const row: { name: string } = { name: null };",
        `items([row])).windowAll(tumbling("1s")).aggregate({
          create: () => ({ last: null, all: [] }),
          add(acc, r) { acc.last = r; acc.all.push(r); return acc; },
        })`,
      ),
    });
    expect(step("it").accumulator?.schema.fields).toMatchObject([
      { type: { kind: "dynamic" } },
      { type: { element: { kind: "dynamic" } } },
    ]);
    expect(problems[0]).toMatch(/^main.flow.ts:1 warning: TS2322/);
  });
});
