// Which state keys a handler reads and writes.
import ts from 'typescript';
import type { KeySet } from './definitions.js';
import type { Evaluator } from './evaluator.js';
import { keysOf } from './objects.js';
import { nameText, unwrap, walk } from './project.js';
import { declarationOf } from './scopes.js';
import { textOf, type ChainStep, type FunctionValue, type Known } from './values.js';

/** `undefined` stands for keys that could not be seen. */
type Keys = Set<string | undefined>;
type Role = 'context' | 'state';

const MUTATORS = /^(push|pop|shift|unshift|splice|sort|reverse|fill|set|add|delete|clear)$/;

const isAccess = (node: ts.Node): node is ts.AccessExpression =>
  ts.isPropertyAccessExpression(node) || ts.isElementAccessExpression(node);

/** The outermost expression that still has this one's value. */
const outermost = (node: ts.Node): ts.Node => (unwrap(node.parent) === unwrap(node) ? outermost(node.parent) : node);

/** Whether the expression that starts at `ctx.state.key` assigns to it, or to something within it. */
function isMutated(access: ts.Node): boolean {
  const node = outermost(access);
  const { parent } = node;
  if (isAccess(parent) && parent.expression === node) {
    return (
      (ts.isPropertyAccessExpression(parent) &&
        ts.isCallExpression(parent.parent) &&
        MUTATORS.test(parent.name.text)) ||
      isMutated(parent)
    );
  }
  if (ts.isBinaryExpression(parent)) {
    return (
      parent.left === node &&
      parent.operatorToken.kind >= ts.SyntaxKind.FirstAssignment &&
      parent.operatorToken.kind <= ts.SyntaxKind.LastAssignment
    );
  }
  const isStep =
    (ts.isPrefixUnaryExpression(parent) || ts.isPostfixUnaryExpression(parent)) &&
    /\+\+|--/.test(ts.tokenToString(parent.operator) ?? '');
  return isStep || ts.isDeleteExpression(parent);
}

class Usage {
  readonly reads: Keys = new Set();
  readonly writes: Keys = new Set();
  private readonly followed = new Set<ts.Node>();

  constructor(private readonly evaluator: Evaluator) {}

  /** Follows what a function does with one of its parameters. */
  read(callee: Known, position: number, role: Role): void {
    if (callee.kind !== 'function') return void this.reads.add(undefined);
    const handler = callee.wraps ?? callee;
    const parameter = handler.node.parameters[position];
    if (!parameter || this.followed.has(parameter)) return;
    this.followed.add(parameter);
    this.bind(parameter, role, handler);
  }

  write(callee: Known): void {
    if (callee.kind !== 'function') return void this.writes.add(undefined);
    const { node, frames } = callee.wraps ?? callee;
    const results: ts.Node[] = [];
    if (node.body && !ts.isBlock(node.body)) results.push(node.body);
    else if (node.body) {
      walk(node.body, (inner) => {
        if (ts.isReturnStatement(inner) && inner.expression) results.push(inner.expression);
        return !ts.isFunctionLike(inner);
      });
    }
    const arms = (result: ts.Node): ts.Node[] =>
      ts.isConditionalExpression(result) ? [result.whenTrue, result.whenFalse].map(unwrap).flatMap(arms) : [result];
    let keys = results
      .map(unwrap)
      .flatMap(arms)
      .flatMap((result) => keysOf(this.evaluator.evaluate(result, frames)));
    if (keys.includes(undefined) && node.type)
      keys = [...keys.filter(Boolean), ...keysOf(this.evaluator.evaluate(node.type, undefined))];
    for (const key of keys) this.writes.add(key);
  }

  private bind(
    declaration: ts.ParameterDeclaration | ts.VariableDeclaration | ts.BindingElement,
    role: Role,
    handler: FunctionValue,
  ): void {
    const { name } = declaration;
    if (ts.isIdentifier(name)) return this.eachUse(declaration, name, handler, (use) => this.use(use, role, handler));
    for (const element of name.elements) {
      if (!ts.isBindingElement(element)) continue;
      const key = element.dotDotDotToken ? undefined : nameText(element.propertyName ?? element.name);
      if (role === 'state') this.take(key, element, handler);
      else if (key === 'state' || key === undefined) this.bind(element, key ? 'state' : 'context', handler);
    }
  }

  /** A key that was given a local name, through which it may still be changed in place. */
  private take(
    key: string | undefined,
    declaration: ts.VariableDeclaration | ts.BindingElement,
    handler: FunctionValue,
  ): void {
    this.reads.add(key);
    if (!ts.isIdentifier(declaration.name)) return;
    this.eachUse(declaration, declaration.name, handler, (use) => {
      if (isAccess(outermost(use).parent) && isMutated(use)) this.writes.add(key);
    });
  }

  private eachUse(
    declaration: ts.Node,
    name: ts.Identifier,
    handler: FunctionValue,
    visit: (use: ts.Node) => void,
  ): void {
    walk(handler.node, (node) => {
      if (!ts.isIdentifier(node) || node === name || node.text !== name.text) return !ts.isTypeNode(node);
      const isLabel =
        (node.parent as ts.NamedDeclaration).name === node && !ts.isShorthandPropertyAssignment(node.parent);
      if (!isLabel && (node.parent as ts.BindingElement).propertyName !== node && declarationOf(node) === declaration)
        visit(node);
      return false;
    });
  }

  private use(expression: ts.Node, role: Role, handler: FunctionValue): void {
    const node = outermost(expression);
    const { parent } = node;
    if (isAccess(parent) && parent.expression === node) {
      const key = ts.isPropertyAccessExpression(parent)
        ? parent.name.text
        : textOf(this.evaluator.evaluate(parent.argumentExpression, handler.frames));
      if (role === 'context') return key === 'state' ? this.use(parent, 'state', handler) : undefined;
      const holder = outermost(parent).parent;
      if (isMutated(parent)) this.writes.add(key);
      if (ts.isVariableDeclaration(holder)) this.take(key, holder, handler);
      else this.reads.add(key);
    } else if (ts.isVariableDeclaration(parent)) {
      this.bind(parent, role, handler);
    } else if (ts.isCallExpression(parent) && parent.expression !== node) {
      this.read(
        this.evaluator.evaluate(parent.expression, handler.frames),
        parent.arguments.indexOf(node as ts.Expression),
        role,
      );
    } else {
      this.reads.add(undefined);
    }
  }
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

const keySet = (keys: Keys): KeySet => ({
  keys: [...keys].filter((key) => key !== undefined),
  isOpen: keys.has(undefined),
});

export function dataFlowOf({ readers, writers }: ChainStep, evaluator: Evaluator): { reads: KeySet; writes: KeySet } {
  const usage = new Usage(evaluator);
  for (const reader of readers) usage.read(reader, 0, 'context');
  for (const writer of writers) usage.write(writer);
  // Where the context was handed to code that cannot be read, the declared type says what the step may use.
  if (usage.reads.delete(undefined))
    for (const key of readers.flatMap((reader) => declaredReads(reader, evaluator))) usage.reads.add(key);
  return { reads: keySet(usage.reads), writes: keySet(usage.writes) };
}
