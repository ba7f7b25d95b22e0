// Small pieces of code that the transformers add.
import ts from 'typescript';
import type { Runtime } from './program.js';

const { factory } = ts;

export const runtimeMember = (name: keyof Runtime): ts.Expression =>
  factory.createPropertyAccessExpression(factory.createIdentifier('__prose'), name);

export const runtimeCall = (name: keyof Runtime, ...args: ts.Expression[]): ts.Expression =>
  factory.createCallExpression(runtimeMember(name), undefined, args);

export const runtimeStatement = (name: keyof Runtime, ...args: ts.Expression[]): ts.Statement =>
  factory.createExpressionStatement(runtimeCall(name, ...args));

export const literal = (number: number): ts.Expression => factory.createNumericLiteral(number);

export const lineOf = (source: ts.SourceFile, position: number): number =>
  source.getLineAndCharacterOfPosition(position).line + 1;

export const hasBody = (node: ts.Node): node is ts.FunctionLikeDeclaration & { body: ts.ConciseBody } =>
  ts.isFunctionLike(node) && (node as ts.FunctionLikeDeclaration).body !== undefined;

const isDirective = (statement: ts.Statement): boolean =>
  ts.isExpressionStatement(statement) && ts.isStringLiteral(statement.expression);

/** A body as a block that starts with these statements. An arrow's expression becomes its `return`. */
export function startingWith(first: ts.Statement[], body: ts.ConciseBody | ts.Statement): ts.Block {
  if (ts.isBlock(body)) {
    const directives = body.statements.filter(isDirective);
    return factory.updateBlock(body, [...directives, ...first, ...body.statements.slice(directives.length)]);
  }
  const only = ts.isExpression(body) ? ts.setTextRange(factory.createReturnStatement(body), body) : body;
  return factory.createBlock([...first, only], true);
}

/** Visits a node's children, and gives the body of a function or a loop to `rewrite` instead. */
export function withBody<Node extends ts.Node>(
  node: Node,
  body: ts.Node,
  rewrite: () => ts.Node,
  visit: ts.Visitor,
  context: ts.TransformationContext,
): Node {
  return ts.visitEachChild(node, (child) => (child === body ? rewrite() : visit(child)), context);
}
