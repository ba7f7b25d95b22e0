// Finds what a name refers to from syntax alone. A type checker would cost as much as `tsc`.
import ts from 'typescript';
import { hasModifier, isAssignment, nameText, unwrap, walk } from '../project.js';

type Names = Map<string, ts.Node>;

const declared = new WeakMap<ts.Node, Names>();
const exported = new WeakMap<ts.SourceFile, Exports>();

function addBinding(
  declaration: ts.VariableDeclaration | ts.ParameterDeclaration | ts.BindingElement,
  names: Names,
): void {
  if (ts.isIdentifier(declaration.name)) return void names.set(declaration.name.text, declaration);
  for (const element of declaration.name.elements) if (ts.isBindingElement(element)) addBinding(element, names);
}

function addStatement(statement: ts.Node, names: Names): void {
  if (ts.isVariableStatement(statement)) {
    for (const declaration of statement.declarationList.declarations) addBinding(declaration, names);
  } else if (ts.isImportDeclaration(statement) && statement.importClause) {
    const { name, namedBindings } = statement.importClause;
    if (name) names.set(name.text, statement.importClause);
    const bindings = !namedBindings
      ? []
      : ts.isNamespaceImport(namedBindings)
        ? [namedBindings]
        : namedBindings.elements;
    for (const binding of bindings) names.set(binding.name.text, binding);
  } else if (
    ts.isFunctionDeclaration(statement) ||
    ts.isClassDeclaration(statement) ||
    ts.isEnumDeclaration(statement) ||
    ts.isImportEqualsDeclaration(statement) ||
    ts.isModuleDeclaration(statement)
  ) {
    // An overload's implementation comes last, and wins.
    if (statement.name) names.set(statement.name.text, statement);
  } else if (
    (ts.isTypeAliasDeclaration(statement) || ts.isInterfaceDeclaration(statement)) &&
    !names.has(statement.name.text)
  ) {
    names.set(statement.name.text, statement);
  }
}

const holdsStatements = (node: ts.Node): node is ts.BlockLike =>
  ts.isSourceFile(node) || ts.isBlock(node) || ts.isModuleBlock(node) || ts.isCaseOrDefaultClause(node);

const isLoopWithHead = (node: ts.Node): node is ts.ForStatement | ts.ForInOrOfStatement =>
  ts.isForStatement(node) || ts.isForOfStatement(node) || ts.isForInStatement(node);

const isScope = (node: ts.Node): boolean =>
  holdsStatements(node) || ts.isFunctionLike(node) || ts.isCatchClause(node) || isLoopWithHead(node);

export function namesIn(scope: ts.Node): Names {
  let names = declared.get(scope);
  if (names) return names;
  declared.set(scope, (names = new Map<string, ts.Node>()));
  if (holdsStatements(scope)) {
    for (const statement of scope.statements) addStatement(statement, names);
  } else if (ts.isFunctionLike(scope)) {
    for (const parameter of scope.parameters) addBinding(parameter, names);
  } else if (ts.isCatchClause(scope) && scope.variableDeclaration) {
    addBinding(scope.variableDeclaration, names);
  } else if (isLoopWithHead(scope) && scope.initializer && ts.isVariableDeclarationList(scope.initializer)) {
    for (const declaration of scope.initializer.declarations) addBinding(declaration, names);
  }
  return names;
}

export function declarationOf(name: ts.Identifier): ts.Node | undefined {
  for (let node: ts.Node | undefined = name.parent; node; node = node.parent as ts.Node | undefined) {
    const declaration = isScope(node) ? namesIn(node).get(name.text) : undefined;
    if (declaration) return declaration;
  }
  return undefined;
}

export const enclosingFunction = (node: ts.Node): ts.SignatureDeclaration | undefined =>
  ts.findAncestor(node.parent, ts.isFunctionLike);

/** The assignments that a `let` or a parameter may have had by the time of `use`, in order. */
export function assignmentsBefore(declaration: ts.Node, use: ts.Node): ts.BinaryExpression[] {
  const assignments: ts.BinaryExpression[] = [];
  const scope = enclosingFunction(declaration) ?? declaration.getSourceFile();
  const isLater = (node: ts.Node): boolean =>
    node.end > use.getStart() && enclosingFunction(node) === enclosingFunction(use);
  walk(scope, (node) => {
    if (isAssignment(node) && ts.isIdentifier(node.left) && declarationOf(node.left) === declaration && !isLater(node))
      assignments.push(node);
  });
  return assignments;
}

export interface Exports {
  /** A declaration, an export specifier or an expression, by exported name. */
  named: Names;
  /** Module specifiers of `export * from`. */
  stars: ts.Expression[];
  /** What `module.exports` or `export =` was given. */
  whole?: ts.Expression;
}

function addCommonJs({ left, right }: ts.BinaryExpression, exports: Exports): void {
  const isExports = (node: ts.Node): boolean => /^(module\.)?exports$/.test(node.getText());
  if (isExports(left)) exports.whole = isAssignment(right) ? right.right : right;
  else if (ts.isPropertyAccessExpression(left) && isExports(left.expression)) exports.named.set(left.name.text, right);
}

export function exportsOf(file: ts.SourceFile): Exports {
  let exports = exported.get(file);
  if (exports) return exports;
  exported.set(file, (exports = { named: new Map(), stars: [] }));
  for (const statement of file.statements) {
    if (ts.isExportDeclaration(statement)) {
      const clause = statement.exportClause;
      if (!clause && statement.moduleSpecifier) exports.stars.push(statement.moduleSpecifier);
      for (const element of !clause ? [] : ts.isNamedExports(clause) ? clause.elements : [clause])
        exports.named.set(nameText(element.name) ?? '', element);
    } else if (ts.isExportAssignment(statement)) {
      if (statement.isExportEquals) exports.whole = statement.expression;
      else exports.named.set('default', statement.expression);
    } else if (hasModifier(statement, ts.SyntaxKind.DefaultKeyword)) {
      exports.named.set('default', statement);
    } else if (hasModifier(statement, ts.SyntaxKind.ExportKeyword)) {
      addStatement(statement, exports.named);
    } else if (ts.isExpressionStatement(statement)) {
      const expression = unwrap(statement.expression);
      if (isAssignment(expression)) addCommonJs(expression, exports);
    }
  }
  return exports;
}
