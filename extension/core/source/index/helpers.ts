// The code that a flow's handlers use by name, in their own files and through imports. An edit to it changes the flow.
import { createHash } from 'node:crypto';
import ts from 'typescript';
import type { Evaluator } from './evaluator/evaluator.js';
import { declarationOf, exportsOf } from './evaluator/scopes.js';
import { importOf, type Import } from './imports.js';
import { fileOf, walk } from './project.js';

/** For one flow. The nearest are taken first. */
const MOST_HELPERS = 500;

type Reference = ts.Node | Import;

const digests = new WeakMap<ts.Node, string>();
const references = new WeakMap<ts.Node, Reference[]>();

/** Hashing a text shorter than this costs more than keeping it. */
const LONGEST_UNHASHED = 400;

/** Stands for a node's text, whatever its layout. */
export function digestOf(node: ts.Node): string {
  const known = digests.get(node);
  if (known !== undefined) return known;
  const text = node.getText().replace(/\s+/g, '');
  if (text.length <= LONGEST_UNHASHED) return text;
  const digest = createHash('sha1').update(text).digest('base64');
  digests.set(node, digest);
  return digest;
}

/** Whether an identifier is only the name of a property or of what is being declared. */
function isLabel(name: ts.Identifier): boolean {
  const { parent } = name;
  if (ts.isShorthandPropertyAssignment(parent) || ts.isExportSpecifier(parent)) return false;
  return (parent as ts.NamedDeclaration).name === name;
}

function referencesIn(root: ts.Node): Reference[] {
  const known = references.get(root);
  if (known) return known;
  const found = new Set<Reference>();
  walk(root, (node) => {
    // Types do not run, though the class after `extends` does.
    if (ts.isTypeNode(node) && !ts.isExpressionWithTypeArguments(node)) return false;
    if (!ts.isIdentifier(node)) {
      const imported = importOf(node);
      if (imported) found.add(imported);
      return !imported && !ts.isImportDeclaration(node);
    }
    const declared = isLabel(node) ? undefined : declarationOf(node);
    const declaration =
      declared && ts.isBindingElement(declared) ? ts.walkUpBindingElementsAndPatterns(declared) : declared;
    const isOutside = declaration && (declaration.pos < root.pos || declaration.end > root.end);
    if (isOutside && !ts.isParameter(declaration)) found.add(importOf(declaration) ?? declaration);
    return true;
  });
  references.set(root, [...found]);
  return [...found];
}

function declarationsOf({ specifier, name }: Import, evaluator: Evaluator, visited = new Set<string>()): ts.Node[] {
  const { project } = evaluator;
  const written = ts.isStringLiteralLike(specifier) ? specifier.text : undefined;
  const file = written && project.resolver.resolve(written, fileOf(specifier));
  if (!file || visited.has(file)) return [];
  const isThroughStar = visited.size > 0;
  visited.add(file);
  evaluator.files.add(file);
  if (name === undefined) return [project.tree(file)];
  // A large barrel is not parsed whole: only files that could hold the name are.
  if (isThroughStar && !project.text(file).includes(name) && !/export\s*\*/.test(project.text(file))) return [];
  const { named, stars, whole } = exportsOf(project.tree(file));
  const declaration = named.get(name) ?? whole;
  if (declaration)
    return [ts.isBindingElement(declaration) ? ts.walkUpBindingElementsAndPatterns(declaration) : declaration];
  if (name === 'default') return [project.tree(file)];
  return stars.flatMap((star) => declarationsOf({ specifier: star, name }, evaluator, visited));
}

/** The declarations that these nodes use, directly or through one another. Their files are added to the evaluator's. */
export function helpersOf(nodes: ts.Node[], evaluator: Evaluator): ts.Node[] {
  const reached = new Set(nodes);
  const given = reached.size;
  // A set's iterator also visits what is added on the way.
  for (const node of reached) {
    if (reached.size - given >= MOST_HELPERS) break;
    for (const reference of referencesIn(node)) {
      const declarations = 'kind' in reference ? [reference] : declarationsOf(reference, evaluator);
      for (const declaration of declarations) reached.add(declaration);
    }
  }
  return [...reached].slice(given);
}
