// Follows a function's parameter, to find the state keys that the function reads or changes in place.
import ts from 'typescript';
import type { KeySet } from './definitions.js';
import { declarationOf } from './evaluator/scopes.js';
import { textOf, type Frames, type FunctionValue, type Known } from './evaluator/values.js';
import { nameText, unwrap, walk } from './project.js';

/** `undefined` stands for keys that could not be seen. */
export type Keys = Set<string | undefined>;
type Role = 'context' | 'state';

const MUTATORS = /^(push|pop|shift|unshift|splice|sort|reverse|fill|set|add|delete|clear)$/;

/** Methods whose results are, or hold, the very objects that they were called on. */
const SELECTORS = /^(find|findLast|at|get|filter|values)$/;

const isAccess = (node: ts.Node): node is ts.AccessExpression =>
  ts.isPropertyAccessExpression(node) || ts.isElementAccessExpression(node);

/** The outermost expression that still has this one's value. */
const outermost = (node: ts.Node): ts.Node => (unwrap(node.parent) === unwrap(node) ? outermost(node.parent) : node);

function isAssignedTo(node: ts.Node): boolean {
  const { parent } = node;
  if (ts.isBinaryExpression(parent)) {
    const { kind } = parent.operatorToken;
    return parent.left === node && kind >= ts.SyntaxKind.FirstAssignment && kind <= ts.SyntaxKind.LastAssignment;
  }
  const isUnary = ts.isPrefixUnaryExpression(parent) || ts.isPostfixUnaryExpression(parent);
  return (isUnary && /\+\+|--/.test(ts.tokenToString(parent.operator) ?? '')) || ts.isDeleteExpression(parent);
}

/** `=` and `delete` do not look at the old value, as `+=` and `??=` do. */
function isOverwritten(node: ts.Node): boolean {
  const { parent } = node;
  if (!ts.isBinaryExpression(parent)) return ts.isDeleteExpression(parent);
  return parent.left === node && parent.operatorToken.kind === ts.SyntaxKind.EqualsToken;
}

type Declaration = ts.ParameterDeclaration | ts.VariableDeclaration | ts.BindingElement;

function usesOf(declaration: Declaration, within: ts.Node): ts.Node[] {
  const { name } = declaration;
  if (!ts.isIdentifier(name))
    return name.elements.flatMap((element) => (ts.isBindingElement(element) ? usesOf(element, within) : []));
  const uses: ts.Node[] = [];
  walk(within, (node) => {
    if (!ts.isIdentifier(node) || node === name || node.text !== name.text) return !ts.isTypeNode(node);
    const isLabel =
      (node.parent as ts.NamedDeclaration).name === node && !ts.isShorthandPropertyAssignment(node.parent);
    if (!isLabel && (node.parent as ts.BindingElement).propertyName !== node && declarationOf(node) === declaration)
      uses.push(node);
    return false;
  });
  return uses;
}

/** Whether something within this value is changed in place: directly, or through a name that is given to a part of it. */
function isChangedWithin(value: ts.Node, within: ts.Node, hops: number = 0): boolean {
  const node = outermost(value);
  const { parent } = node;
  const throughName = (declaration: Declaration | undefined): boolean =>
    declaration !== undefined &&
    hops < 5 &&
    usesOf(declaration, within).some((use) => isChangedWithin(use, within, hops + 1));
  if (ts.isVariableDeclaration(parent)) return throughName(parent);
  if (ts.isForOfStatement(parent) && ts.isVariableDeclarationList(parent.initializer))
    return throughName(parent.initializer.declarations[0]);
  if (ts.isCallExpression(parent))
    return parent.arguments[0] === node && parent.expression.getText() === 'Object.assign';
  if (!isAccess(parent) || parent.expression !== node) return false;
  const call = parent.parent;
  if (!ts.isPropertyAccessExpression(parent) || !ts.isCallExpression(call) || call.expression !== parent) {
    return isAssignedTo(outermost(parent)) || isChangedWithin(parent, within, hops);
  }
  const [callback] = call.arguments;
  if (
    MUTATORS.test(parent.name.text) ||
    (callback && ts.isFunctionLike(callback) && throughName(callback.parameters[0]))
  )
    return true;
  return SELECTORS.test(parent.name.text) && isChangedWithin(call, within, hops);
}

export class StateUsage {
  readonly reads: Keys = new Set();
  readonly writes: Keys = new Set();
  private readonly followed = new Set<ts.Node>();

  constructor(private readonly evaluate: (node: ts.Node, frames: Frames | undefined) => Known) {}

  /** Follows what a function does with one of its parameters. */
  read(callee: Known, position: number, role: Role): void {
    if (callee.kind !== 'function') return void this.reads.add(undefined);
    const handler = callee.wraps ?? callee;
    const parameter = handler.node.parameters[position];
    if (!parameter || this.followed.has(parameter)) return;
    this.followed.add(parameter);
    this.bind(parameter, role, handler);
  }

  private bind(declaration: Declaration, role: Role, handler: FunctionValue): void {
    const { name } = declaration;
    if (ts.isIdentifier(name)) return usesOf(declaration, handler.node).forEach((use) => this.use(use, role, handler));
    for (const element of name.elements) {
      if (!ts.isBindingElement(element)) continue;
      const key = element.dotDotDotToken ? undefined : nameText(element.propertyName ?? element.name);
      if (role === 'state') {
        this.reads.add(key);
        if (usesOf(element, handler.node).some((use) => isChangedWithin(use, handler.node))) this.writes.add(key);
      } else if (key === 'state' || key === undefined) {
        this.bind(element, key ? 'state' : 'context', handler);
      }
    }
  }

  private use(expression: ts.Node, role: Role, handler: FunctionValue): void {
    const node = outermost(expression);
    const { parent } = node;
    if (isAccess(parent) && parent.expression === node) {
      const key = ts.isPropertyAccessExpression(parent)
        ? parent.name.text
        : textOf(this.evaluate(parent.argumentExpression, handler.frames));
      if (role === 'context') return key === 'state' ? this.use(parent, 'state', handler) : undefined;
      if (isAssignedTo(outermost(parent)) || isChangedWithin(parent, handler.node)) this.writes.add(key);
      if (!isOverwritten(outermost(parent))) this.reads.add(key);
    } else if (ts.isVariableDeclaration(parent)) {
      this.bind(parent, role, handler);
    } else if (ts.isCallExpression(parent) && parent.expression !== node) {
      this.read(
        this.evaluate(parent.expression, handler.frames),
        parent.arguments.indexOf(node as ts.Expression),
        role,
      );
    } else {
      this.reads.add(undefined);
    }
  }
}

export const keySet = (keys: Keys): KeySet => ({
  keys: [...keys].filter((key) => key !== undefined),
  isOpen: keys.has(undefined),
});
