// The schemas of the types that have no parts.

import { ts } from "ts-morph";
import type { Schema } from "../../../dsl/schema.ts";

const byFlag: readonly (readonly [ts.TypeFlags, Schema])[] = [
  [ts.TypeFlags.StringLike, { kind: "string" }],
  [ts.TypeFlags.NumberLike, { kind: "number" }],
  [ts.TypeFlags.BigIntLike, { kind: "bigint" }],
  [ts.TypeFlags.Null, { kind: "null" }],
  [ts.TypeFlags.VoidLike, { kind: "undefined" }],
  [ts.TypeFlags.Never, { kind: "never" }],
  [ts.TypeFlags.ESSymbolLike, { kind: "opaque", what: "a symbol" }],
];

export function primitiveSchema(checker: ts.TypeChecker, type: ts.Type): Schema | undefined {
  if (type.isUnion()) return undefined;
  if (type.isNumberLiteral() && isBitFlag(checker, type)) return { kind: "number" };
  if (type.isStringLiteral() || type.isNumberLiteral()) return { kind: "literal", value: type.value };
  if (type.flags & ts.TypeFlags.BooleanLiteral) {
    return { kind: "literal", value: checker.isTypeAssignableTo(type, checker.getTrueType()) };
  }
  return byFlag.find(([flag]) => type.flags & flag)?.[1];
}

/** `Read | Write` has the enum's type but is none of its members, so an enum of flags is any number. */
function isBitFlag(checker: ts.TypeChecker, type: ts.Type): boolean {
  const declaration = type.getSymbol()?.valueDeclaration;
  if (declaration === undefined || !ts.isEnumMember(declaration)) return false;
  const { members } = declaration.parent;
  if (members.some(({ initializer }) => initializer && ts.isBinaryExpression(initializer))) return true;
  return members.every((member) => {
    const value = checker.getConstantValue(member);
    return member.initializer !== undefined && typeof value === "number" && (value & (value - 1)) === 0;
  });
}
