import { transformSync } from "rolldown/utils";
import { expect, test } from "vitest";
import { withConstantFields } from "./constant-fields.js";

const built = (source) => transformSync("a.ts", withConstantFields(source, "a.ts")).code;
const run = (source) => new Function(`${built(source)}; return result;`)();

test("a readonly field that the constructor assigns is not declared, and any other stays as it is", () => {
  const made = run(`
    // Places count characters, such as é and 😀, and not bytes.
    class Box {
      readonly #given: number;
      readonly open: number;
      readonly #own = 2;
      #later: number | undefined;
      unset: number | undefined;
      constructor(given: number) {
        this.#given = given;
        this.open = this.#given + this.#own + (this.#later ?? 0);
      }
    }
    const result = new Box(1);
  `);
  expect(Object.entries(made)).toEqual([
    ["unset", undefined],
    ["open", 3],
  ]);
  expect(Object.getOwnPropertySymbols(made).map((symbol) => [symbol.description, made[symbol]])).toEqual([
    ["given", 1],
  ]);
});

test("classes that use one private name each keep their own", () => {
  const values = run(`
    class Base {
      readonly #value: string;
      constructor() { this.#value = "base"; }
      ofBase() { return this.#value; }
    }
    class Derived extends Base {
      readonly #value: string;
      constructor() { super(); this.#value = "derived"; }
      all(absent?: Derived) {
        const inner = new (class { #value() { return "inner"; } read() { return this.#value(); } })();
        return [this.ofBase(), this.#value, inner.read(), absent?.#value];
      }
    }
    const result = new Derived().all();
  `);
  expect(values).toEqual(["base", "derived", "inner", undefined]);
});
