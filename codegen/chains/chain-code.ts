// The text of one chain's `build` function as it grows, and the names and types that its parts share.

import type { Edge, Plan, Step } from "../../dsl/plan.ts";
import type { Schema } from "../../dsl/schema.ts";
import { at, type Topology } from "../../dsl/topology.ts";
import { typeOnEdge } from "../checks/check-types.ts";
import type { Finding } from "../checks/finding.ts";
import { labelOf } from "../layout/graph.ts";
import { block, type ModuleBuilder } from "../module-builder.ts";
import type { PlanTypes, StepTypes } from "../plan-types.ts";
import type { ValueEmitter } from "../values/value-emitter.ts";

export interface Emission {
  readonly plan: Plan;
  readonly topology: Topology;
  readonly types: PlanTypes;
  readonly mode: "streaming" | "batch";
  readonly module: ModuleBuilder;
  readonly values: ValueEmitter;
  readonly findings: Finding[];
}

/** A type, with the name that it gets if it has none of its own. */
export interface Typed {
  readonly schema: Schema;
  readonly hint: string;
}

/** A record on its way through generated code: the variables that hold it and its time. */
export interface InFlight {
  readonly record: string;
  readonly time: string;
  readonly type: Typed;
  /** A later step will get this same record, so it must be copied before anything can change or keep it. */
  readonly isBorrowed?: boolean;
}

export const noTime = "Number.NaN";

export class ChainCode {
  readonly emission: Emission;
  readonly #constants = new Map<string, { readonly step: number; readonly text: string }>();
  readonly #functions = new Map<string, string>();

  constructor(emission: Emission) {
    this.emission = emission;
  }

  /** Declares a constant of `step` once, and returns its name: the step's own, with `role` after it. */
  constant(step: Step, role: string, value: () => string): string {
    const name = nameOf(step) + role;
    if (!this.#constants.has(name)) {
      this.#constants.set(name, { step: step.index, text: "" });
      this.#constants.set(name, { step: step.index, text: `const ${name} = ${value()};` });
    }
    return name;
  }

  /** Declares a function once, and returns its name. */
  function(name: string, signature: string, body: () => readonly string[]): string {
    if (!this.#functions.has(name)) {
      this.#functions.set(name, "");
      this.#functions.set(name, block(`function ${name}${signature}`, body()));
    }
    return name;
  }

  /** Adds a statement among the constants of `step`, once. */
  setUp(step: Step, statement: string): void {
    this.#constants.set(statement, { step: step.index, text: statement });
  }

  meter(step: Step): string {
    return this.constant(step, "Meter", () => `task.meter(${step.index})`);
  }

  typesOf(step: Step): StepTypes {
    return at(this.emission.types, step.index);
  }

  outputOf(step: Step): Typed {
    return { schema: this.typesOf(step).output.schema, hint: `${typeNameOf(step)}Record` };
  }

  onEdge(edge: Edge): Typed {
    const { plan, types } = this.emission;
    const hint = edge.side === undefined ? typeNameOf(at(plan.steps, edge.from)) : pascalCase(edge.side.name);
    return { schema: typeOnEdge(types, edge).schema, hint: `${hint}Record` };
  }

  keyOf(step: Step): Typed {
    return {
      schema: this.typesOf(step).key?.schema ?? { kind: "undefined" },
      hint: `${typeNameOf(step)}Key`,
    };
  }

  type({ schema, hint }: Typed): string {
    return this.emission.values.type(schema, hint);
  }

  codec({ schema, hint }: Typed): string {
    return this.emission.values.codec(schema, hint);
  }

  keys({ schema, hint }: Typed): string {
    return this.emission.values.keys(schema, hint);
  }

  copy({ schema, hint }: Typed, expression: string): string {
    return this.emission.values.copy(schema, expression, hint);
  }

  /** The constants step by step, and then the functions. */
  lines(): string[] {
    const constants = [...this.#constants.values()].sort((a, b) => a.step - b.step).map(({ text }) => text);
    return [...constants, ...[...this.#functions.values()].flatMap((text) => ["", text])];
  }
}

/** It ends in the step's index, so it is never a reserved word or another step's name. */
export function nameOf(step: Step): string {
  const name = typeNameOf(step).replace(/\d+$/, "$&_");
  return `${name.charAt(0).toLowerCase()}${name.slice(1)}${step.index}`;
}

export function typeNameOf(step: Step): string {
  return pascalCase(labelOf(step));
}

export function pascalCase(text: string): string {
  const words = text.match(/[A-Za-z0-9]+/g) ?? [];
  const joined = words.map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join("");
  return /^[A-Z]/.test(joined) ? joined : `Step${joined}`;
}

export function capitalized(name: string): string {
  return name.charAt(0).toUpperCase() + name.slice(1);
}

/** `head({ ... })`, on one line if it is short. */
export function withOptions(head: string, options: readonly (string | undefined)[], tail = ")"): string {
  const given = options.filter((option) => option !== undefined);
  const line = `${head}{ ${given.join(", ")} }${tail}`;
  if (line.length <= 80 && !line.includes("\n")) return line;
  return head + block("", [`${given.join(",\n")},`], tail);
}
