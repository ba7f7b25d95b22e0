// Values that have members: object literals, enums, classes and object types.
import ts from 'typescript';
import { hasModifier, isAssignment, nameText, walk } from '../project.js';
import type { Evaluator } from './evaluator.js';
import { constant, propertyOf, textOf, UNKNOWN, type Frames, type Known, type ObjectValue } from './values.js';

export const keysOf = (known: Known): (string | undefined)[] =>
  known.kind === 'constant' ? [] : (known.kind === 'object' && known.keys?.()) || [undefined];

export function objectLiteral(
  node: ts.ObjectLiteralExpression,
  frames: Frames | undefined,
  evaluator: Evaluator,
): ObjectValue {
  const keyOf = (name: ts.PropertyName): string | undefined =>
    ts.isComputedPropertyName(name) ? textOf(evaluator.evaluate(name.expression, frames)) : nameText(name);
  return {
    kind: 'object',
    keys: () =>
      node.properties.flatMap((property) =>
        ts.isSpreadAssignment(property)
          ? keysOf(evaluator.evaluate(property.expression, frames))
          : [keyOf(property.name)],
      ),
    get(key) {
      for (const property of node.properties.toReversed()) {
        if (ts.isSpreadAssignment(property)) {
          const spread = evaluator.evaluate(property.expression, frames);
          const found = spread.kind === 'object' ? spread.get(key) : spread.kind === 'constant' ? undefined : UNKNOWN;
          if (found) return found;
        } else if (keyOf(property.name) === key) {
          const source = ts.isPropertyAssignment(property)
            ? property.initializer
            : ts.isShorthandPropertyAssignment(property)
              ? property.name
              : property;
          return evaluator.evaluate(source, frames);
        }
      }
      return undefined;
    },
  };
}

export function enumeration(node: ts.EnumDeclaration, evaluator: Evaluator): ObjectValue {
  return {
    kind: 'object',
    get(key) {
      const member = node.members.find((candidate) => nameText(candidate.name) === key);
      return member?.initializer && evaluator.evaluate(member.initializer, undefined);
    },
  };
}

export function classValue(
  node: ts.ClassLikeDeclaration,
  frames: Frames | undefined,
  evaluator: Evaluator,
): ObjectValue {
  const base = (): Known => {
    const extended = node.heritageClauses?.find((clause) => clause.token === ts.SyntaxKind.ExtendsKeyword)?.types[0];
    return extended ? evaluator.evaluate(extended.expression, frames) : UNKNOWN;
  };
  const member = (key: string, isStatic: boolean): Known | undefined => {
    const found = node.members.findLast(
      (candidate) =>
        nameText(candidate.name) === key && hasModifier(candidate, ts.SyntaxKind.StaticKeyword) === isStatic,
    );
    const source = found && ts.isPropertyDeclaration(found) ? found.initializer : found;
    return source && evaluator.evaluate(source, frames);
  };
  const setInConstructor = (key: string): Known | undefined => {
    const constructor = node.members.findLast(ts.isConstructorDeclaration);
    if (!constructor) return undefined;
    let source: ts.Node | undefined = constructor.parameters.find(
      (parameter) => ts.isParameterPropertyDeclaration(parameter, constructor) && nameText(parameter.name) === key,
    )?.name;
    walk(constructor, (inner) => {
      if (isAssignment(inner) && inner.left.getText() === `this.${key}`) source = inner.right;
    });
    return source && evaluator.evaluate(source, frames);
  };
  return {
    kind: 'object',
    get: (key) => member(key, true) ?? propertyOf(base(), key),
    instance: () => ({
      kind: 'object',
      get: (key) => member(key, false) ?? setInConstructor(key) ?? propertyOf(instanceOf(base()), key),
    }),
  };
}

export const instanceOf = (known: Known): Known => (known.kind === 'object' && known.instance?.()) || UNKNOWN;

/** A type, for its keys alone. */
export function objectType(node: ts.Node, evaluator: Evaluator): Known {
  const withKeys = (keys: () => (string | undefined)[]): Known => ({ kind: 'object', get: () => UNKNOWN, keys });
  if (ts.isTypeLiteralNode(node) || ts.isInterfaceDeclaration(node)) {
    const isExtended = ts.isInterfaceDeclaration(node) && node.heritageClauses;
    return withKeys(() => [...node.members.map((member) => nameText(member.name)), ...(isExtended ? [undefined] : [])]);
  }
  if (ts.isIntersectionTypeNode(node) || ts.isUnionTypeNode(node))
    return withKeys(() => node.types.flatMap((type) => keysOf(evaluator.evaluate(type, undefined))));
  if (node.kind === ts.SyntaxKind.VoidKeyword || node.kind === ts.SyntaxKind.UndefinedKeyword)
    return constant(undefined);
  if (!ts.isTypeReferenceNode(node)) return UNKNOWN;
  const [inner] = node.typeArguments ?? [];
  const isTransparent = /^(Promise|Readonly|Partial|Required)$/.test(node.typeName.getText());
  return evaluator.evaluate(isTransparent && inner ? inner : node.typeName, undefined);
}
