// The variables of a module that outlive an execution: a counter, a cache, a setting that the app fills in as it starts.
// A replay has them as they were at first, and so must not blame an edit for what follows from that.
import ts from 'typescript';
import { hasBody } from './syntax.js';

const WRITING_METHOD = /^(?:push|unshift|set|add|delete|clear)$/;

function isEmptyCollection(initializer: ts.Expression | undefined): boolean {
  if (!initializer) return false;
  if (ts.isAsExpression(initializer)) return isEmptyCollection(initializer.expression);
  if (ts.isArrayLiteralExpression(initializer)) return !initializer.elements.length;
  if (ts.isObjectLiteralExpression(initializer)) return !initializer.properties.length;
  if (!ts.isNewExpression(initializer)) return false;
  const name = initializer.expression.getText();
  return /cache|lru/i.test(name) || (/^(?:Map|Set)$/.test(name) && !initializer.arguments?.length);
}

export const isAssignment = (node: ts.Node): node is ts.BinaryExpression =>
  ts.isBinaryExpression(node) &&
  node.operatorToken.kind >= ts.SyntaxKind.FirstAssignment &&
  node.operatorToken.kind <= ts.SyntaxKind.LastAssignment;

export const isUpdate = (node: ts.Node): node is ts.PrefixUnaryExpression | ts.PostfixUnaryExpression =>
  (ts.isPrefixUnaryExpression(node) || ts.isPostfixUnaryExpression(node)) &&
  (node.operator === ts.SyntaxKind.PlusPlusToken || node.operator === ts.SyntaxKind.MinusMinusToken);

/** `client ??= new Client()` gives every execution the same. */
const makesClient = ({ left, right }: ts.BinaryExpression): boolean =>
  (ts.isNewExpression(right) || ts.isCallExpression(right)) && !/token|cache|last|time|date|id$/i.test(left.getText());

function isOnlyWritten(name: ts.Identifier): boolean {
  const { parent } = name;
  if (isAssignment(parent) && parent.left === name) return ts.isExpressionStatement(parent.parent);
  if (isUpdate(parent)) return ts.isExpressionStatement(parent.parent);
  if (!ts.isPropertyAccessExpression(parent)) return false;
  return WRITING_METHOD.test(parent.name.text) && ts.isExpressionStatement(parent.parent.parent);
}

const isReference = (name: ts.Identifier): boolean =>
  ts.isShorthandPropertyAssignment(name.parent) || (name.parent as ts.NamedDeclaration).name !== name;

/** For each function, the variables that it reads, and whether each is a collection. */
export function moduleStateIn(source: ts.SourceFile): Map<ts.Node, Map<string, boolean>> {
  const [collections, variables, assigned] = [new Set<string>(), new Set<string>(), new Set<string>()];
  for (const { declarationList: list } of source.statements.filter(ts.isVariableStatement))
    for (const { name, initializer } of list.declarations) {
      if (!ts.isIdentifier(name)) continue;
      if (!(list.flags & ts.NodeFlags.Const)) variables.add(name.text);
      else if (isEmptyCollection(initializer)) collections.add(name.text);
    }
  const readers = new Map<ts.Node, Map<string, boolean>>();
  if (!collections.size && !variables.size) return readers;
  const reads: [ts.Node, string][] = [];
  const shadowed = new Set<string>();
  const visit = (node: ts.Node, owner: ts.Node | undefined): void => {
    if (ts.isTypeNode(node)) return;
    if (owner && isUpdate(node)) assigned.add(node.operand.getText());
    if (owner && isAssignment(node) && !makesClient(node)) assigned.add(node.left.getText());
    if (owner && ts.isIdentifier(node) && (collections.has(node.text) || variables.has(node.text))) {
      const isDeclared =
        ts.isVariableDeclaration(node.parent) || ts.isParameter(node.parent) || ts.isBindingElement(node.parent);
      if (isDeclared && !isReference(node)) shadowed.add(node.text);
      else if (isReference(node) && !isOnlyWritten(node)) reads.push([owner, node.text]);
    }
    node.forEachChild((child) => visit(child, hasBody(node) ? node : owner));
  };
  visit(source, undefined);
  for (const [owner, name] of reads)
    if (!shadowed.has(name) && (collections.has(name) || assigned.has(name)))
      readers.set(owner, (readers.get(owner) ?? new Map<string, boolean>()).set(name, collections.has(name)));
  return readers;
}
