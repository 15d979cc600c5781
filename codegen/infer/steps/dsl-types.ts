// Reads the DSL's own types: the `T` of a `Stream<T>`, and the declarations that inference builds on.

import { ts } from "ts-morph";
import { isOwnFile, ownDeclarations } from "../project/own-package.ts";
import { membersOf, substitute, substitution, typeArgumentsOf, unionOf } from "../type-algebra.ts";

export class DslTypes {
  readonly #program: ts.Program;
  readonly #checker: ts.TypeChecker;

  constructor(program: ts.Program) {
    this.#program = program;
    this.#checker = program.getTypeChecker();
  }

  /** The type arguments of one of the DSL's classes or interfaces. For a union of them, the union of each. */
  argumentsOf(type: ts.Type | undefined): readonly ts.Type[] {
    if (type === undefined) return [];
    const known = this.#checker.getNonNullableType(this.#checker.getBaseConstraintOfType(type) ?? type);
    const members = membersOf(known);
    if (!members.every(isOwnType)) return [];
    const lists = members.map((member) => typeArgumentsOf(this.#checker, member));
    const column = (index: number): ts.Type[] => lists.flatMap((list) => list[index] ?? []);
    return (lists[0] ?? []).map((_first, index) => unionOf(this.#checker, column(index)));
  }

  badRecord(): ts.Type | undefined {
    return this.#declared("dsl/contracts/source.d.ts", "BadRecord", []);
  }

  /** `record` once `sum` has added up `field`. Where that is not known, it may have been any of them. */
  summed(record: ts.Type, field: ts.Type | undefined): ts.Type {
    const file = "dsl/streams/field-aggregates.d.ts";
    const isNamed = field !== undefined && membersOf(field).every((member) => member.isLiteral());
    const widened = membersOf(record).map((member) => {
      const fields = isNamed ? field : this.#declared(file, "NumericField", [member]);
      const names = fields ? membersOf(fields).filter((name) => name.isLiteral()) : [];
      return names.reduce((sum: ts.Type, name) => this.#declared(file, "Summed", [sum, name]) ?? sum, member);
    });
    const isUnchanged = widened.every((member, index) => member === membersOf(record)[index]);
    return isUnchanged ? record : unionOf(this.#checker, widened);
  }

  #declared(path: string, name: string, typeArguments: readonly ts.Type[]): ts.Type | undefined {
    const file = this.#program.getSourceFile(ownDeclarations + path);
    const module = file && this.#checker.getSymbolAtLocation(file);
    const symbol = module && this.#checker.tryGetMemberInModuleExports(name, module);
    if (symbol === undefined) return undefined;
    const parameters = symbol.declarations?.find(ts.isTypeAliasDeclaration)?.typeParameters ?? [];
    const bindings = new Map<ts.Type, ts.Type>();
    for (const [index, parameter] of parameters.entries()) {
      bindings.set(
        this.#checker.getTypeAtLocation(parameter),
        typeArguments[index] ?? this.#checker.getUnknownType(),
      );
    }
    return substitute(this.#checker, this.#checker.getDeclaredTypeOfSymbol(symbol), substitution(bindings));
  }
}

function isOwnType(type: ts.Type): boolean {
  return type.getSymbol()?.declarations?.some((node) => isOwnFile(node.getSourceFile().fileName)) ?? false;
}
