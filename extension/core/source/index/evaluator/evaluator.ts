import ts from 'typescript';
import { hasModifier, nameText, unwrap, type Project } from '../project.js';
import { variableAt } from './assignments.js';
import { callBuilderMethod } from './chain.js';
import { Modules } from './modules.js';
import { classValue, enumeration, instanceOf, objectLiteral, objectType } from './objects.js';
import { declarationOf, enclosingFunction, namesIn } from './scopes.js';
import {
  constant,
  either,
  propertyOf,
  truthOf,
  UNKNOWN,
  type Argument,
  type Frames,
  type FunctionValue,
  type Known,
} from './values.js';

/** Bounds on following one flow, for code that is recursive or vast. */
const MOST_STEPS = 200_000;
const DEEPEST = 1200;

const KEYWORDS = new Map([
  [ts.SyntaxKind.TrueKeyword, true],
  [ts.SyntaxKind.FalseKeyword, false],
  [ts.SyntaxKind.NullKeyword, null],
]);

function emptyBuilder(callee: ts.Node, name: Argument | undefined): Known {
  const origin = ts.isPropertyAccessExpression(callee) ? callee.name : callee;
  return { kind: 'builder', name, origin, steps: [], idleRetries: [] };
}

/** Works out what expressions are by following declarations, imports and calls. It runs none of the user's code. */
export class Evaluator {
  /** Every file that was looked at. */
  readonly files = new Set<string>();
  /** The first function whose parameter was needed while no call of it was being followed. */
  needsCallerOf: ts.SignatureDeclaration | undefined;
  private readonly settled = new Map<ts.Node, Known>();
  private readonly modules: Modules;
  private steps = 0;
  private depth = 0;

  constructor(readonly project: Project) {
    this.modules = new Modules(project, this);
  }

  evaluate(node: ts.Node, frames: Frames | undefined): Known {
    if (++this.steps > MOST_STEPS || this.depth > DEEPEST) return UNKNOWN;
    const isCacheable = !frames && (ts.isCallExpression(node) || ts.isIdentifier(node));
    const earlier = isCacheable && this.settled.get(node);
    if (earlier) return earlier;
    // Marked first, so that a definition in terms of itself ends.
    if (isCacheable) this.settled.set(node, UNKNOWN);
    this.depth++;
    const known = this.expression(unwrap(node), frames);
    this.depth--;
    if (isCacheable) this.settled.set(node, known);
    return known;
  }

  argumentsOf(nodes: readonly ts.Node[], frames: Frames | undefined): Argument[] {
    return nodes.flatMap((node): Argument[] => {
      const spread = ts.isSpreadElement(node) ? this.evaluate(node.expression, frames) : undefined;
      let known: Known | undefined;
      return spread?.kind === 'array' ? spread.items : [{ node, value: () => (known ??= this.evaluate(node, frames)) }];
    });
  }

  call(callee: FunctionValue, args: Argument[]): Known {
    const { node } = callee;
    if (!node.body || callee.isOpaque) return UNKNOWN;
    const frames = { callee: node, args, outer: callee.frames };
    return ts.isBlock(node.body) ? this.returned(node.body.statements, frames) : this.evaluate(node.body, frames);
  }

  private expression(node: ts.Node, frames: Frames | undefined): Known {
    if (ts.isIdentifier(node)) {
      const declaration = declarationOf(node);
      return declaration
        ? variableAt(declaration, node, frames, this)
        : node.text === 'undefined'
          ? constant(undefined)
          : UNKNOWN;
    }
    if (ts.isCallExpression(node)) return this.callExpression(node, frames);
    if (ts.isStringLiteralLike(node)) return constant(node.text);
    if (ts.isNumericLiteral(node)) return constant(Number(node.text));
    if (KEYWORDS.has(node.kind)) return constant(KEYWORDS.get(node.kind));
    if (ts.isPropertyAccessExpression(node)) return propertyOf(this.evaluate(node.expression, frames), node.name.text);
    if (ts.isQualifiedName(node)) return propertyOf(this.evaluate(node.left, frames), node.right.text);
    if (ts.isElementAccessExpression(node)) {
      const key = this.evaluate(node.argumentExpression, frames);
      return propertyOf(
        this.evaluate(node.expression, frames),
        key.kind === 'constant' ? String(key.value) : undefined,
      );
    }
    if (
      ts.isArrowFunction(node) ||
      ts.isFunctionExpression(node) ||
      ts.isFunctionDeclaration(node) ||
      ts.isMethodDeclaration(node)
    )
      return { kind: 'function', node, frames };
    if (ts.isObjectLiteralExpression(node)) return objectLiteral(node, frames, this);
    if (ts.isArrayLiteralExpression(node)) return { kind: 'array', items: this.argumentsOf(node.elements, frames) };
    if (ts.isClassLike(node)) return classValue(node, frames, this);
    if (ts.isNewExpression(node)) return this.newExpression(node, frames);
    if (node.kind === ts.SyntaxKind.ThisKeyword) return this.self(node, frames);
    if (ts.isTemplateExpression(node)) {
      const parts = node.templateSpans.flatMap((span) => [
        this.evaluate(span.expression, frames),
        constant(span.literal.text),
      ]);
      return parts.every((part) => part.kind === 'constant')
        ? constant(node.head.text + parts.map((part) => String(part.value)).join(''))
        : UNKNOWN;
    }
    if (ts.isConditionalExpression(node)) {
      return this.choose(
        node.condition,
        frames,
        () => this.evaluate(node.whenTrue, frames),
        () => this.evaluate(node.whenFalse, frames),
      );
    }
    if (ts.isPrefixUnaryExpression(node) && node.operator === ts.SyntaxKind.ExclamationToken) {
      const truth = truthOf(this.evaluate(node.operand, frames));
      return truth === undefined ? UNKNOWN : constant(!truth);
    }
    return ts.isBinaryExpression(node) ? this.binary(node, frames) : this.declared(node, frames);
  }

  private choose(condition: ts.Node, frames: Frames | undefined, whenTrue: () => Known, whenFalse: () => Known): Known {
    const truth = truthOf(this.evaluate(condition, frames));
    return truth === undefined ? either(whenTrue(), whenFalse()) : truth ? whenTrue() : whenFalse();
  }

  private binary(node: ts.BinaryExpression, frames: Frames | undefined): Known {
    const operator = node.operatorToken.getText();
    const right = (): Known => this.evaluate(node.right, frames);
    if (operator === '=' || operator === ',') return right();
    const left = this.evaluate(node.left, frames);
    if (left.kind === 'unknown') return UNKNOWN;
    if (operator === '??') return left.kind === 'constant' && (left.value ?? null) === null ? right() : left;
    if (operator === '||' || operator === '&&') return truthOf(left) === (operator === '||') ? left : right();
    const other = right();
    if (left.kind !== 'constant' || other.kind !== 'constant') return UNKNOWN;
    if (operator === '===' || operator === '!==')
      return constant((left.value === other.value) === (operator === '==='));
    return operator === '+' && typeof left.value === 'string' ? constant(left.value + String(other.value)) : UNKNOWN;
  }

  private self(node: ts.Node, frames: Frames | undefined): Known {
    const member = ts.findAncestor(node, (ancestor) => ts.isClassElement(ancestor));
    if (!member) return UNKNOWN;
    const owner = this.evaluate(member.parent, frames);
    return ts.isClassLike(member.parent) && !hasModifier(member, ts.SyntaxKind.StaticKeyword)
      ? instanceOf(owner)
      : owner;
  }

  private newExpression(node: ts.NewExpression, frames: Frames | undefined): Known {
    const constructed = this.evaluate(node.expression, frames);
    if (constructed.kind !== 'createFlow') return instanceOf(constructed);
    const [name] = this.argumentsOf(node.arguments ?? [], frames);
    return emptyBuilder(unwrap(node.expression), name);
  }

  private callExpression(node: ts.CallExpression, frames: Frames | undefined): Known {
    const target = unwrap(node.expression);
    const args = this.argumentsOf(node.arguments, frames);
    const [first] = args;
    if (first && (target.kind === ts.SyntaxKind.ImportKeyword || nameText(target) === 'require'))
      return this.modules.at(first.node, frames, nameText(target) === 'require');
    let callee: Known;
    if (ts.isPropertyAccessExpression(target)) {
      if (first && target.getText() === 'Object.freeze') return first.value();
      const receiver = this.evaluate(target.expression, frames);
      if (receiver.kind === 'builder') return callBuilderMethod(receiver, node, target.name, args, this);
      if (receiver.kind === 'function' && target.name.text === 'bind')
        return { ...receiver, isOpaque: args.length > 1 };
      callee = propertyOf(receiver, target.name.text);
    } else {
      callee = this.evaluate(target, frames);
    }
    if (callee.kind === 'createFlow') return emptyBuilder(target, first);

    const result = callee.kind === 'function' ? this.call(callee, args) : callee.kind === 'unknown' ? callee : UNKNOWN;
    if (result.kind !== 'function' && result.kind !== 'unknown') return result;
    const given = args.map((argument) => argument.value());
    const builder = given.find((known) => known.kind === 'builder');
    if (builder && result.kind === 'unknown') return callBuilderMethod(builder, node, target, [], this, true);
    const wrapped = given.filter((known) => known.kind === 'function');
    // With several functions, which of them is the handler would be a guess.
    if (wrapped.length !== 1) return result;
    const wraps = wrapped[0]!.wraps ?? wrapped[0]!;
    return result.kind === 'function' ? { ...result, wraps } : { ...wraps, isOpaque: true };
  }

  private returned(statements: readonly ts.Statement[], frames: Frames): Known {
    const hasReturn = (node: ts.Node): boolean =>
      ts.isReturnStatement(node) || (!ts.isFunctionLike(node) && Boolean(ts.forEachChild(node, hasReturn)));
    const at = statements.findIndex(hasReturn);
    const statement = statements[at];
    if (!statement) return constant(undefined);
    const then = (next: ts.Statement | undefined) => (): Known =>
      this.returned([...(next ? [next] : []), ...statements.slice(at + 1)], frames);
    if (ts.isReturnStatement(statement))
      return statement.expression ? this.evaluate(statement.expression, frames) : constant(undefined);
    if (ts.isIfStatement(statement))
      return this.choose(statement.expression, frames, then(statement.thenStatement), then(statement.elseStatement));
    return ts.isBlock(statement)
      ? this.returned([...statement.statements, ...statements.slice(at + 1)], frames)
      : UNKNOWN;
  }

  /** What a declaration gives its name, before any assignment. */
  declared(node: ts.Node, frames: Frames | undefined): Known {
    if (ts.isVariableDeclaration(node)) {
      if (node.initializer) return this.evaluate(node.initializer, frames);
      return ts.isVariableStatement(node.parent.parent) &&
        !hasModifier(node.parent.parent, ts.SyntaxKind.DeclareKeyword)
        ? constant(undefined)
        : UNKNOWN;
    }
    if (ts.isParameter(node)) return this.parameter(node, frames);
    if (ts.isBindingElement(node)) {
      const key = ts.isArrayBindingPattern(node.parent)
        ? String(node.parent.elements.indexOf(node))
        : nameText(node.propertyName ?? node.name);
      return this.orDefault(
        node.dotDotDotToken ? UNKNOWN : propertyOf(this.declared(node.parent.parent, frames), key),
        node,
        frames,
      );
    }
    if (ts.isImportSpecifier(node))
      return propertyOf(
        this.modules.at(node.parent.parent.parent.moduleSpecifier),
        nameText(node.propertyName ?? node.name),
      );
    if (ts.isImportClause(node)) return propertyOf(this.modules.at(node.parent.moduleSpecifier), 'default');
    if (ts.isNamespaceImport(node)) return this.modules.at(node.parent.parent.moduleSpecifier);
    if (ts.isNamespaceExport(node)) return this.modules.at(node.parent.moduleSpecifier!);
    if (ts.isImportEqualsDeclaration(node)) {
      return ts.isExternalModuleReference(node.moduleReference)
        ? this.modules.at(node.moduleReference.expression, frames, true)
        : this.evaluate(node.moduleReference, frames);
    }
    if (ts.isExportSpecifier(node)) {
      const [from, name] = [node.parent.parent.moduleSpecifier, node.propertyName ?? node.name];
      return from ? propertyOf(this.modules.at(from), name.text) : this.evaluate(name, undefined);
    }
    if (ts.isFunctionDeclaration(node) || ts.isClassDeclaration(node)) return this.evaluate(node, frames);
    if (ts.isEnumDeclaration(node)) return enumeration(node, this);
    if (ts.isTypeAliasDeclaration(node)) return this.evaluate(node.type, undefined);
    if (ts.isModuleDeclaration(node) && node.body) {
      const names = namesIn(node.body);
      return { kind: 'object', get: (key) => (names.has(key) ? this.declared(names.get(key)!, frames) : undefined) };
    }
    return objectType(node, this);
  }

  private orDefault(
    known: Known,
    { initializer }: ts.ParameterDeclaration | ts.BindingElement,
    frames: Frames | undefined,
  ): Known {
    return initializer && known.kind === 'constant' && known.value === undefined
      ? this.evaluate(initializer, frames)
      : known;
  }

  private parameter(node: ts.ParameterDeclaration, frames: Frames | undefined): Known {
    let frame = frames;
    while (frame && frame.callee !== node.parent) frame = frame.outer;
    if (!frame) {
      // An injected service is known well enough by its class.
      const injected =
        node.type && ts.isTypeReferenceNode(node.type) ? instanceOf(this.evaluate(node.type, undefined)) : UNKNOWN;
      if (injected.kind === 'unknown') this.needsCallerOf ??= enclosingFunction(node);
      return injected;
    }
    const position = node.parent.parameters.filter((other) => nameText(other.name) !== 'this').indexOf(node);
    if (node.dotDotDotToken) return { kind: 'array', items: frame.args.slice(position) };
    return this.orDefault(frame.args[position]?.value() ?? constant(undefined), node, frames);
  }
}
