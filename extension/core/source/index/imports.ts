// What an import, a re-export or a `require()` names.
import ts from 'typescript';
import { nameText } from './project.js';

/** What a module exports under a name or, without one, the whole module. */
export interface Import {
  specifier: ts.Node;
  name?: string;
}

export function importOf(node: ts.Node): Import | undefined {
  if (ts.isImportSpecifier(node))
    return { specifier: node.parent.parent.parent.moduleSpecifier, name: (node.propertyName ?? node.name).text };
  if (ts.isImportClause(node)) return { specifier: node.parent.moduleSpecifier, name: 'default' };
  if (ts.isNamespaceImport(node)) return { specifier: node.parent.parent.moduleSpecifier };
  if (ts.isExportSpecifier(node) && node.parent.parent.moduleSpecifier)
    return { specifier: node.parent.parent.moduleSpecifier, name: (node.propertyName ?? node.name).text };
  if (ts.isExportDeclaration(node) && node.moduleSpecifier) return { specifier: node.moduleSpecifier };
  if (ts.isNamespaceExport(node)) return importOf(node.parent);
  if (ts.isExternalModuleReference(node)) return { specifier: node.expression };
  if (!ts.isCallExpression(node)) return undefined;
  const [specifier] = node.arguments;
  const loads = node.expression.kind === ts.SyntaxKind.ImportKeyword || nameText(node.expression) === 'require';
  return loads && specifier ? { specifier } : undefined;
}
