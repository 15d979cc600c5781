// What the type checker knows about a pattern's stages, checked against the built declarations.

import { mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ts } from "ts-morph";
import { expect, it, onTestFinished } from "vitest";
import { configurationFor } from "../codegen/infer/project/configuration.ts";
import { createProgram } from "../codegen/infer/project/program.ts";

const module = `
  import { type KeyedStream, pattern, sideOutput } from "millrace";
  interface Trade { symbol: string; price: number }
  declare const trades: KeyedStream<Trade, string>;
  const start = pattern<Trade>().begin("a", (t, { a }) => a.length < t.price, { times: [1, Infinity] });
  const pair = start.followedBy("b", (t, { a }) => t.price > a[0].price, { optional: true }).within("1m");

  trades.match(pair, ({ a }) => a[0].price, { timedOut: sideOutput<{ a: Trade[]; b: Trade[] }>("out") });
  // @ts-expect-error an optional stage may be empty
  trades.match(pair, ({ b }) => b[0].price);
  // @ts-expect-error so may one that counts from zero
  trades.match(start.next("b", () => true, { times: [0, 2] }), ({ b }) => b[0].price);
  // @ts-expect-error there is no such stage
  trades.match(pair, ({ c }) => c);
  // @ts-expect-error a condition sees no later stage
  start.next("b", (_, { c }) => c).next("c");
  // @ts-expect-error the pattern is for other records
  trades.match(pattern<{ user: string }>().begin("a"), ({ a }) => a);
  // @ts-expect-error the side output is for other records
  trades.match(pair, ({ a }) => a, { timedOut: sideOutput<{ a: string[] }>("out") });`;

it("knows which stages a match has, and which may be empty", () => {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "millrace-pattern-types-")));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const file = join(folder, "patterns.ts");
  writeFileSync(file, module);
  const program = createProgram([file], {
    ...configurationFor(file).options,
    noUncheckedIndexedAccess: true,
    skipLibCheck: false,
  });
  // A pattern's variance can break the declarations of the streams, for users who check their libraries.
  const checked = program
    .getSourceFiles()
    .filter(({ fileName }) => /patterns\.ts$|\/dist\/dsl\//.test(fileName));
  const errors = checked.flatMap((source) => program.getSemanticDiagnostics(source));
  expect(errors.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, "\n"))).toEqual([]);
});
