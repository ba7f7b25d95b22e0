import { statSync } from 'node:fs';
import { normalize } from 'node:path';
import ts from 'typescript';
import { quietly } from '../../../../observer/src/shared/quietly.js';
import type { Location } from '../../model/location.js';
import { getOrAdd } from '../../support/maps.js';
import { SavedFiles } from '../frames/saved-files.js';
import { isMinified, listFiles, type Listing } from './files.js';
import { Resolver } from './resolver.js';

/** The workspace's source files. Each is read once, and parsed only if something asks for it. */
export class Project {
  listing!: Listing;
  resolver!: Resolver;
  private readonly texts = new Map<string, string>();
  private readonly trees = new Map<string, ts.SourceFile>();
  /** What the editor holds for files that are not saved. */
  private readonly unsaved = new Map<string, { text: string; at: number }>();

  constructor(
    private readonly roots: string[],
    private readonly saved: SavedFiles = new SavedFiles(),
  ) {
    this.list();
  }

  list(): void {
    this.listing = listFiles(this.roots);
    this.resolver = new Resolver(this.listing, this.roots);
    this.saved.keepOnly(this.listing.sources);
    for (const file of this.texts.keys()) if (!this.listing.sources.has(file)) this.forget(file);
  }

  /** Takes the editor's text for a file or, given none, goes back to the disk's. Says whether that changed anything. */
  edit(file: string, text: string | undefined): boolean {
    if (text === undefined) this.unsaved.delete(file);
    else this.unsaved.set(file, { text, at: Date.now() });
    return this.reread(file);
  }

  reread(file: string): boolean {
    if (this.texts.get(file) === this.current(file)) return false;
    this.forget(file);
    return true;
  }

  text(file: string): string {
    return getOrAdd(this.texts, file, () => this.current(file));
  }

  tree(file: string): ts.SourceFile {
    return getOrAdd(this.trees, file, () => parse(file, this.text(file)));
  }

  unsavedText(file: string): string | undefined {
    return this.unsaved.get(file)?.text;
  }

  modifiedAt(file: string): number {
    return this.unsaved.get(file)?.at ?? quietly(() => statSync(file).mtimeMs) ?? 0;
  }

  private current(file: string): string {
    // The disk is read even under an unsaved text, so that no saved version goes unnoticed.
    const saved = this.listing.sources.has(file) ? this.saved.read(file) : undefined;
    const text = this.unsavedText(file) ?? saved?.text ?? '';
    return isMinified(text) ? '' : text;
  }

  private forget(file: string): void {
    this.texts.delete(file);
    this.trees.delete(file);
  }
}

/** The compiler's own way to set parents keeps a list of work, and takes a fifth as long again as parsing. */
function adoptChildren(parent: ts.Node): void {
  ts.forEachChild(parent, (child) => {
    (child as { parent: ts.Node }).parent = parent;
    adoptChildren(child);
  });
}

function parse(file: string, text: string): ts.SourceFile {
  const options = { languageVersion: ts.ScriptTarget.Latest, jsDocParsingMode: ts.JSDocParsingMode.ParseNone };
  const tree = ts.createSourceFile(file, text, options);
  adoptChildren(tree);
  return tree;
}

export const fileOf = (node: ts.Node): string => normalize(node.getSourceFile().fileName);

export function locationOf(node: ts.Node): Location {
  const { line, character } = node.getSourceFile().getLineAndCharacterOfPosition(node.getStart());
  return { file: fileOf(node), line: line + 1, column: character + 1 };
}

/** A node's source on one line. */
export function sourceOf(node: ts.Node, most: number = 120): string {
  const text = node.getText().replace(/\s+/g, ' ');
  return text.length > most ? `${text.slice(0, most - 1)}…` : text;
}

/** Visits a node and all within it, except below a node for which `visit` returns false. */
export function walk(node: ts.Node, visit: (node: ts.Node) => boolean | void): void {
  if (visit(node) !== false) ts.forEachChild(node, (child) => walk(child, visit));
}

/** Looks through what does not change a value: parentheses, type assertions and `await`. */
export function unwrap(node: ts.Node): ts.Node {
  while (
    ts.isParenthesizedExpression(node) ||
    ts.isAssertionExpression(node) ||
    ts.isSatisfiesExpression(node) ||
    ts.isNonNullExpression(node) ||
    ts.isAwaitExpression(node)
  ) {
    node = node.expression;
  }
  return node;
}

export const isAssignment = (node: ts.Node): node is ts.BinaryExpression =>
  ts.isBinaryExpression(node) && node.operatorToken.kind === ts.SyntaxKind.EqualsToken;

export const hasModifier = (node: ts.Node, kind: ts.SyntaxKind): boolean =>
  ts.canHaveModifiers(node) && Boolean(ts.getModifiers(node)?.some((modifier) => modifier.kind === kind));

/** A name as it is written, unless it is computed. */
export const nameText = (name: ts.Node | undefined): string | undefined =>
  name &&
  (ts.isIdentifier(name) || ts.isPrivateIdentifier(name) || ts.isStringLiteralLike(name) || ts.isNumericLiteral(name))
    ? name.text
    : undefined;
