// The type arguments of `createFlow`, in a form that another file can repeat.
import ts from 'typescript';
import type { ChainEnd, TypeImport, WrittenType } from './definitions.js';
import { declarationOf, exportsOf } from './evaluator/scopes.js';
import { importOf } from './imports.js';
import { nameText, walk } from './project.js';

const leftmost = (name: ts.EntityName): ts.Identifier => (ts.isIdentifier(name) ? name : leftmost(name.left));

/** The name that a node looks up in its scope, such as `z` in `z.infer<…>` or `schema` in `typeof schema`. */
function nameUsedBy(node: ts.Node): ts.Identifier | undefined {
  if (ts.isTypeReferenceNode(node)) return leftmost(node.typeName);
  return ts.isTypeQueryNode(node) ? leftmost(node.exprName) : undefined;
}

const isTypeParameter = (name: ts.Identifier): boolean =>
  ts.findAncestor(
    name,
    (scope) =>
      (ts.isFunctionLike(scope) || ts.isClassLike(scope)) &&
      scope.typeParameters?.some((parameter) => parameter.name.text === name.text) === true,
  ) !== undefined;

/** Gives nothing for a name that its file keeps to itself. */
function typeImportOf(name: string, declaration: ts.Node): TypeImport | undefined {
  const imported = importOf(declaration);
  if (imported) return { name, exported: imported.name ?? '*', from: nameText(imported.specifier) };
  const isExported = exportsOf(declaration.getSourceFile()).named.get(name) === declaration;
  return isExported ? { name, exported: name } : undefined;
}

/** An `import('./…')` would lead elsewhere from another folder, and a quote in a text would be taken for the file's style. */
const cannotBeCopied = (node: ts.Node): boolean =>
  ts.isImportTypeNode(node) || ts.isComputedPropertyName(node) || (ts.isStringLiteral(node) && /['"]/.test(node.text));

function writtenType(type: ts.TypeNode | undefined): WrittenType | undefined {
  if (!type) return undefined;
  const nodes: ts.Node[] = [];
  walk(type, (node) => void nodes.push(node));
  const names = nodes.flatMap((node) => nameUsedBy(node) ?? []);
  if (nodes.some(cannotBeCopied) || names.some(isTypeParameter)) return undefined;
  const imports: TypeImport[] = [];
  for (const name of names) {
    // A name with no declaration is a global, such as `Date`.
    const declaration = declarationOf(name);
    const needed = declaration && typeImportOf(name.text, declaration);
    if (declaration && !needed) return undefined;
    if (needed) imports.push(needed);
  }
  return { text: type.getText().replaceAll('\r\n', '\n'), imports };
}

/** `origin` is where `createFlow` is called. */
export function flowTypes(origin: ts.Node): ChainEnd['types'] {
  const [input, deps] = ts.findAncestor(origin, ts.isCallExpression)?.typeArguments ?? [];
  return { input: writtenType(input), deps: writtenType(deps) };
}
