// Which state keys a step reads and writes.
import ts from 'typescript';
import type { StepDefinition } from './definitions.js';
import type { Evaluator } from './evaluator/evaluator.js';
import { keysOf } from './evaluator/objects.js';
import { declarationOf } from './evaluator/scopes.js';
import type { ChainStep, Known } from './evaluator/values.js';
import { nameText, unwrap, walk } from './project.js';
import { keySet, StateUsage } from './state-usage.js';

function armsOf(expression: ts.Node): ts.Node[] {
  const node = unwrap(expression);
  return ts.isConditionalExpression(node) ? [node.whenTrue, node.whenFalse].flatMap(armsOf) : [node];
}

/** Each expression that a function may return. A bare `return` stands for itself. */
function resultsOf({ body }: ts.FunctionLikeDeclaration): ts.Node[] {
  if (!body) return [];
  if (!ts.isBlock(body)) return armsOf(body);
  const results: ts.Node[] = [];
  walk(body, (inner) => {
    if (ts.isReturnStatement(inner)) results.push(...armsOf(inner.expression ?? inner));
    return !ts.isFunctionLike(inner);
  });
  return results;
}

function returnedKeys(callee: Known, evaluator: Evaluator): (string | undefined)[] {
  if (callee.kind !== 'function') return [undefined];
  const { node, frames } = callee.wraps ?? callee;
  const keys = resultsOf(node)
    .filter((result) => !ts.isReturnStatement(result))
    .flatMap((result) => keysOf(evaluator.evaluate(result, frames)));
  if (!keys.includes(undefined) || !node.type) return keys;
  return [...keys.filter(Boolean), ...keysOf(evaluator.evaluate(node.type, undefined))];
}

/** Whether control surely never passes beyond this statement. Loops and switches are not looked into. */
function alwaysLeaves(statement: ts.Statement | undefined): boolean {
  if (!statement) return false;
  if (ts.isBlock(statement)) return statement.statements.some(alwaysLeaves);
  if (ts.isIfStatement(statement))
    return alwaysLeaves(statement.thenStatement) && alwaysLeaves(statement.elseStatement);
  if (ts.isTryStatement(statement))
    return alwaysLeaves(statement.tryBlock) && (!statement.catchClause || alwaysLeaves(statement.catchClause.block));
  return ts.isReturnStatement(statement) || ts.isThrowStatement(statement);
}

/** The keys that an object literal spells out. A spread or a type may name keys that the object lacks. */
function spelledKeys(result: ts.Node): string[] {
  if (!ts.isObjectLiteralExpression(result)) return [];
  return result.properties.flatMap(({ name }) =>
    name && !ts.isComputedPropertyName(name) ? (nameText(name) ?? []) : [],
  );
}

/** The keys that are in the result whichever way the function returns. When in doubt, a key is left out. */
function alwaysReturnedKeys(callee: Known): string[] {
  if (callee.kind !== 'function') return [];
  const { node } = callee.wraps ?? callee;
  if (node.body && ts.isBlock(node.body) && !alwaysLeaves(node.body)) return [];
  const [first = [], ...others] = resultsOf(node).map(spelledKeys);
  return first.filter((key) => others.every((keys) => keys.includes(key)));
}

/** The keys of `State` in a handler that is declared to take `FlowContext<Input, Deps, State>`. */
function declaredReads(callee: Known, evaluator: Evaluator): (string | undefined)[] {
  let type = callee.kind === 'function' ? (callee.wraps ?? callee).node.parameters[0]?.type : undefined;
  const alias =
    type && ts.isTypeReferenceNode(type) && ts.isIdentifier(type.typeName) ? declarationOf(type.typeName) : undefined;
  if (alias && ts.isTypeAliasDeclaration(alias) && !alias.typeParameters) type = alias.type;
  const state =
    type && ts.isTypeReferenceNode(type) && type.typeName.getText().endsWith('FlowContext')
      ? type.typeArguments?.[2]
      : undefined;
  return state ? keysOf(evaluator.evaluate(state, undefined)) : [undefined];
}

function usageOf(readers: Known[], evaluator: Evaluator): StateUsage {
  const usage = new StateUsage((node, frames) => evaluator.evaluate(node, frames));
  for (const reader of readers) usage.read(reader, 0, 'context');
  // Where the context was handed to code that cannot be read, the declared type says what the step may use.
  if (usage.reads.delete(undefined))
    for (const key of readers.flatMap((reader) => declaredReads(reader, evaluator))) usage.reads.add(key);
  return usage;
}

type DataFlow = Pick<StepDefinition, 'reads' | 'conditionReads' | 'writes' | 'alwaysWrites'>;

export function dataFlowOf({ kind, condition, readers, writers }: ChainStep, evaluator: Evaluator): DataFlow {
  const { reads, writes } = usageOf(readers, evaluator);
  for (const key of writers.flatMap((writer) => returnedKeys(writer, evaluator))) writes.add(key);
  // An exit's condition is its first function, and that of a `stepIf` is listed after its handler.
  const conditions = kind === 'break' ? readers.slice(0, 1) : readers.slice(-1);
  return {
    reads: keySet(reads),
    conditionReads: condition === undefined ? undefined : keySet(usageOf(conditions, evaluator).reads),
    writes: keySet(writes),
    alwaysWrites: writers.flatMap(alwaysReturnedKeys),
  };
}
