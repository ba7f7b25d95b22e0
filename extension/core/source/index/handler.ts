import ts from 'typescript';
import type { HandlerFacts, HandlerSource, KeySet } from './definitions.js';
import { declarationOf, exportsOf } from './evaluator/scopes.js';
import { constant, UNKNOWN, type Argument, type FunctionValue } from './evaluator/values.js';
import { locationOf, nameText, sourceOf, unwrap } from './project.js';
import { keySet, StateUsage } from './state-usage.js';

/** The name that a function goes by: its own, or that of the variable or property that holds it. */
export function nameNodeOf(node: ts.Node): ts.Node | undefined {
  const holder = ts.isArrowFunction(node) || (ts.isFunctionExpression(node) && !node.name) ? node.parent : node;
  if (ts.isBinaryExpression(holder) && ts.isPropertyAccessExpression(holder.left)) return holder.left.name;
  return ts.isCallExpression(holder) ? undefined : (holder as ts.NamedDeclaration).name;
}

/** Whether an export is this function, or a wrapper around it. */
function leadsTo(exported: ts.Node | undefined, handler: ts.Node, depth: number = 0): boolean {
  const node = exported && unwrap(exported);
  if (!node || node === handler || depth > 8) return node === handler;
  const follow = (next: ts.Node | undefined): boolean => leadsTo(next, handler, depth + 1);
  if (ts.isIdentifier(node)) return follow(declarationOf(node));
  if (ts.isExportSpecifier(node)) return !node.parent.parent.moduleSpecifier && follow(node.propertyName ?? node.name);
  if (ts.isShorthandPropertyAssignment(node)) return follow(node.name);
  if (ts.isVariableDeclaration(node) || ts.isPropertyAssignment(node)) return follow(node.initializer);
  return ts.isCallExpression(node) && node.arguments.some(follow);
}

export function exportNameOf(handler: ts.Node): string | undefined {
  const { named, whole } = exportsOf(handler.getSourceFile());
  const members = whole && ts.isObjectLiteralExpression(whole) ? whole.properties : [];
  const candidates = [
    ...named,
    ['default', whole] as const,
    ...members.map((member) => [nameText(member.name), member] as const),
  ];
  return candidates.find(([, node]) => leadsTo(node, handler))?.[0];
}

function inputExpressionOf(handler: ts.FunctionLikeDeclaration): string | undefined {
  const context = handler.parameters.find(({ name }) => nameText(name) !== 'this');
  if (context && ts.isIdentifier(context.name))
    return `${context.name.text}${context.dotDotDotToken ? '[0]' : ''}.input`;
  const bound = context && ts.isObjectBindingPattern(context.name) ? context.name.elements : [];
  const input = bound.find(({ propertyName, name }) => nameText(propertyName ?? name) === 'input');
  return nameText(input?.name) ?? (ts.isArrowFunction(handler) ? undefined : 'arguments[0].input');
}

function factsOf(handler: ts.FunctionLikeDeclaration): HandlerFacts {
  const { body = handler } = handler;
  const isErased = (node: ts.Node): boolean =>
    ts.isTypeAliasDeclaration(node) || ts.isInterfaceDeclaration(node) || ts.isFunctionDeclaration(node);
  const first = ts.isBlock(body)
    ? (body.statements.find((statement) => !isErased(statement)) ?? body.getLastToken())
    : body;
  return {
    entry: locationOf(first ?? body),
    lastLine: handler.getSourceFile().getLineAndCharacterOfPosition(handler.end).line + 1,
    exportName: exportNameOf(handler),
    inputExpression: inputExpressionOf(handler),
  };
}

const isGivenToMap = ({ parent }: ts.Node): boolean =>
  ts.isCallExpression(parent) &&
  ts.isPropertyAccessExpression(parent.expression) &&
  parent.expression.name.text === 'map';

/** The state is the second parameter. Calls are not followed, so a mapper that hands it on may read any key. */
function mapReadsOf(mapper: FunctionValue): KeySet {
  const usage = new StateUsage((node) => (ts.isStringLiteralLike(node) ? constant(node.text) : UNKNOWN));
  usage.read(mapper, 1, 'state');
  return keySet(usage.reads);
}

export function handlerSource(argument: Argument | undefined): HandlerSource {
  if (!argument) return { problem: 'the step has no handler yet' };
  const known = argument.value();
  if (known.kind !== 'function') {
    return {
      problem: `the handler is ${sourceOf(argument.node, 60)}, and ${(known.kind === 'unknown' && known.why) || 'what that refers to is decided at run time'}`,
    };
  }
  const { node } = known.wraps ?? known;
  const name = nameNodeOf(node);
  const mapReads = isGivenToMap(argument.node) ? mapReadsOf(known) : undefined;
  return { location: locationOf(name ?? node), name: nameText(name), facts: { ...factsOf(node), mapReads } };
}
