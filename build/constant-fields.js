// JavaScript sets a declared field to `undefined` before the constructor gives it its value. V8 sees a field that
// changes and can hold anything, so it loads and checks it at every use. One that is only assigned, once, it compiles in.
//
// So the bundle leaves out the declaration of each `readonly` field that a constructor assigns. A private name cannot
// go undeclared, so it becomes a symbol, which `JSON.stringify` and `Object.keys` pass over just the same.

import { resolve, sep } from "node:path";
import { RolldownMagicString } from "rolldown";
import { parseSync, Visitor } from "rolldown/utils";

/** A plugin for the modules in some folders. */
export function constantFields(folders) {
  const applies = (file) => folders.some((folder) => file.startsWith(resolve(folder) + sep));
  return {
    name: "constant-fields",
    transform: (source, file) => (applies(file) ? withConstantFields(source, file) : undefined),
  };
}

export function withConstantFields(source, file) {
  const text = new RolldownMagicString(source);
  /** Those around the node that is being visited, innermost last. */
  const classes = [];
  const enter = (node) => classes.push(node);
  const leave = () => classes.pop();

  new Visitor({
    ClassDeclaration: enter,
    ClassExpression: enter,
    "ClassDeclaration:exit": leave,
    "ClassExpression:exit": leave,
    PropertyDefinition(field) {
      const owner = classes.at(-1);
      if (!isLeftOut(field, owner)) return;
      text.remove(field.start, field.end);
      if (field.key.type !== "PrivateIdentifier") return;
      text.prepend(`const ${symbolOf(field.key, owner)} = Symbol("${field.key.name}");\n`);
    },
    MemberExpression({ property, optional }) {
      if (property.type !== "PrivateIdentifier") return;
      const owner = classes.findLast((node) => privateMember(node, property.name));
      if (!isLeftOut(privateMember(owner, property.name), owner)) return;
      const dot = source.lastIndexOf(".", property.start);
      text.update(dot, property.end, `${optional ? "." : ""}[${symbolOf(property, owner)}]`);
    },
  }).visit(parseSync(file, source).program);
  return text.toString();
}

/** A class with no name could not keep its fields apart from those of another. */
function isLeftOut(member, owner) {
  return (
    member.type === "PropertyDefinition" && member.readonly && member.value === null && owner.id !== null
  );
}

function symbolOf({ name }, owner) {
  return `${name}Of${owner.id.name}`;
}

function privateMember(classNode, name) {
  return classNode.body.body.find(({ key }) => key?.type === "PrivateIdentifier" && key.name === name);
}
