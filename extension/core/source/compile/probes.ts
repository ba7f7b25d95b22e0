// Makes each line of every function report that it ran, and what it computed.
//
// The body of a function or a loop declares a constant that stands for this turn of it. What is written within the body
// closes over that constant, so a value finds its own turn even when callbacks run at once and await in between.
import ts from 'typescript';
import type { Probe } from '../../model/line-values.js';
import { isAssignment, isUpdate } from './module-state.js';
import { hasBody, lineOf, literal, runtimeCall, runtimeStatement, startingWith, withBody } from './syntax.js';

const { factory } = ts;
const LONGEST_LABEL = 40;
/** After a call of one of these, the collection says more than the result. */
const CHANGING_METHOD = /^(?:push|unshift|splice|sort|reverse|set|add|delete)$/;
/** They hold the dependencies, and the inspector shows the rest of them. */
const UNSHOWN_NAME = /^(?:ctx|context|deps|tx|trx|signal|meta|_.*)$/;

const namesIn = (name: ts.BindingName): string[] =>
  ts.isIdentifier(name)
    ? [name.text]
    : name.elements.flatMap((element) => (ts.isBindingElement(element) ? namesIn(element.name) : []));

function labelOf(node: ts.Node): string {
  const text = node.getText().replace(/\s+/g, ' ');
  return text.length > LONGEST_LABEL ? `…${text.slice(1 - LONGEST_LABEL)}` : text;
}

/** A statement that holds others ran as far as its first line goes, and they speak for themselves. */
const isCompound = (node: ts.Node): boolean =>
  ts.isIfStatement(node) ||
  ts.isIterationStatement(node, false) ||
  ts.isTryStatement(node) ||
  ts.isSwitchStatement(node) ||
  ts.isBlock(node) ||
  ts.isLabeledStatement(node);

const runsNothing = (node: ts.Statement): boolean =>
  ts.isFunctionDeclaration(node) ||
  ts.isInterfaceDeclaration(node) ||
  ts.isTypeAliasDeclaration(node) ||
  (ts.isExpressionStatement(node) && ts.isStringLiteral(node.expression));

/** Where a statement's own lines end: before the body of the first function in it that has lines of its own. */
function ownEnd(statement: ts.Node): number {
  const firstBlock = (node: ts.Node): number | undefined =>
    hasBody(node) && ts.isBlock(node.body) ? node.body.getStart() : node.forEachChild(firstBlock);
  return isCompound(statement) ? statement.getStart() : (firstBlock(statement) ?? statement.end);
}

class Prober {
  private turn: number | undefined;

  constructor(
    private readonly source: ts.SourceFile,
    private readonly context: ts.TransformationContext,
    private readonly probes: Probe[],
  ) {}

  readonly visit = (node: ts.Node): ts.Node => {
    if (ts.isTypeNode(node) || ts.isParameter(node) || ts.isDecorator(node)) return node;
    if (hasBody(node)) {
      const names = node.parameters
        .flatMap(({ name }) => namesIn(name))
        .filter((name) => !/^(?:this|input|state)$/.test(name));
      return withBody(node, node.body, () => this.turnOf(node, node.body, 'call', names), this.visit, this.context);
    }
    if (this.turn === undefined) return this.children(node);
    if (ts.isIterationStatement(node, false)) return this.loop(node);
    if (ts.isBlock(node)) return factory.updateBlock(node, this.statements(node.statements));
    if (ts.isCaseClause(node)) return factory.updateCaseClause(node, node.expression, this.statements(node.statements));
    if (ts.isDefaultClause(node)) return factory.updateDefaultClause(node, this.statements(node.statements));
    if (ts.isIfStatement(node)) {
      const condition = this.reported(node.expression, 'if');
      return factory.updateIfStatement(
        node,
        condition,
        this.asBlock(node.thenStatement),
        node.elseStatement && this.asBlock(node.elseStatement),
      );
    }
    if (ts.isCatchClause(node) && node.variableDeclaration) {
      const caught = this.variables(namesIn(node.variableDeclaration.name), node);
      return factory.updateCatchClause(node, node.variableDeclaration, startingWith(caught, this.asBlock(node.block)));
    }
    if (ts.isReturnStatement(node) && node.expression)
      return factory.updateReturnStatement(node, this.reported(node.expression, 'return'));
    if (ts.isThrowStatement(node)) return factory.updateThrowStatement(node, this.reported(node.expression, 'throw'));
    if (isAssignment(node)) return this.reported(node, labelOf(node.left), this.children(node));
    return this.children(node);
  };

  private children<Node extends ts.Node>(node: Node): Node {
    return ts.visitEachChild(node, this.visit, this.context);
  }

  private add(kind: Probe['kind'], start: number, end: number, label?: string): ts.Expression {
    const probe: Probe = {
      kind,
      line: lineOf(this.source, start),
      lastLine: lineOf(this.source, end),
      within: this.turn,
      label,
    };
    return literal(this.probes.push(probe) - 1);
  }

  private currentTurn(): ts.Expression {
    return this.turn === undefined ? factory.createVoidZero() : factory.createIdentifier(`__turn${this.turn}`);
  }

  private reported(node: ts.Expression, label: string, visited = this.visit(node) as ts.Expression): ts.Expression {
    return runtimeCall(
      'value',
      this.add('value', node.getStart(), node.getStart(), label),
      this.currentTurn(),
      visited,
    );
  }

  private variables(names: string[], at: ts.Node): ts.Statement[] {
    return names
      .filter((name) => !UNSHOWN_NAME.test(name))
      .map((name) =>
        runtimeStatement(
          'value',
          this.add('value', at.getStart(), at.getStart(), name),
          this.currentTurn(),
          factory.createIdentifier(name),
        ),
      );
  }

  private asBlock(statement: ts.Statement): ts.Block {
    return ts.isBlock(statement)
      ? (this.visit(statement) as ts.Block)
      : factory.createBlock(this.statements([statement]), true);
  }

  private turnOf(owner: ts.Node, body: ts.ConciseBody | ts.Statement, label: string, names: string[]): ts.Block {
    const [outer, outerTurn] = [this.turn, this.currentTurn()];
    const probe = this.add('turn', owner.getStart(), owner.end, label);
    this.turn = this.probes.length - 1;
    const declaration = factory.createVariableDeclaration(
      `__turn${this.turn}`,
      undefined,
      undefined,
      runtimeCall('turn', probe, outerTurn),
    );
    const begin = factory.createVariableStatement(
      undefined,
      factory.createVariableDeclarationList([declaration], ts.NodeFlags.Const),
    );
    const first = [begin, ...this.variables(names, owner)];
    const block = ts.isExpression(body) && !ts.isBlock(body) ? this.reported(body, '→') : this.asBlock(body);
    this.turn = outer;
    return startingWith(first, block);
  }

  /** A loop's head is left alone, and its variables are reported as each turn begins. */
  private loop(node: ts.IterationStatement): ts.Node {
    const { initializer } = node as ts.ForStatement;
    const names =
      initializer && ts.isVariableDeclarationList(initializer)
        ? initializer.declarations.flatMap(({ name }) => namesIn(name))
        : [];
    return withBody(
      node,
      node.statement,
      () => this.turnOf(node, node.statement, 'turn', names),
      (child) => child,
      this.context,
    );
  }

  private statements(statements: readonly ts.Statement[]): ts.Statement[] {
    return statements.flatMap((statement) => {
      if (runsNothing(statement)) return this.visit(statement) as ts.Statement;
      const hit = runtimeStatement(
        'hit',
        this.add('statement', statement.getStart(), ownEnd(statement)),
        this.currentTurn(),
      );
      return [hit, ...this.withItsValues(statement)];
    });
  }

  private withItsValues(statement: ts.Statement): ts.Statement[] {
    if (ts.isVariableStatement(statement)) {
      const declared = statement.declarationList.declarations.filter(
        ({ initializer }) => initializer && !hasBody(initializer),
      );
      const names = declared
        .flatMap(({ name }) => namesIn(name))
        .filter((name) => name !== 'input' && name !== 'state');
      const visited = this.children(statement);
      return [visited, ...this.variables(names, statement)];
    }
    if (!ts.isExpressionStatement(statement) || isAssignment(statement.expression))
      return [this.visit(statement) as ts.Statement];
    const { expression } = statement;
    const callee = ts.isCallExpression(expression) ? expression.expression : undefined;
    const changed = isUpdate(expression)
      ? expression.operand
      : callee &&
          ts.isPropertyAccessExpression(callee) &&
          CHANGING_METHOD.test(callee.name.text) &&
          ts.isIdentifier(callee.expression)
        ? callee.expression
        : undefined;
    // To read anything but a plain name a second time could run the app's code.
    if (changed && ts.isIdentifier(changed))
      return [this.children(statement), factory.createExpressionStatement(this.reported(changed, changed.text))];
    if (!ts.isAwaitExpression(expression)) return [this.children(statement)];
    return [factory.updateExpressionStatement(statement, this.reported(expression, 'await'))];
  }
}

/** Fills `probes` as it goes. */
export const withProbes =
  (probes: Probe[]): ts.TransformerFactory<ts.SourceFile> =>
  (context) =>
  (source) =>
    new Prober(source, context, probes).visit(source) as ts.SourceFile;
