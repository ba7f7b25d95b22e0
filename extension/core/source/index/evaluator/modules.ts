import type ts from 'typescript';
import { PROSE_PACKAGE } from '../../../../../observer/src/shared/prose-module.js';
import { fileOf, nameText, type Project } from '../project.js';
import type { Evaluator } from './evaluator.js';
import { exportsOf } from './scopes.js';
import { propertyOf, textOf, type Frames, type Known } from './values.js';

/** `new FlowBuilder(name)` is what `createFlow(name)` does. */
const PROSE: Known = {
  kind: 'object',
  get: (key) => (key === 'createFlow' || key === 'FlowBuilder' ? { kind: 'createFlow' } : undefined),
};

/** What an import or a `require` gives, following re-exports. */
export class Modules {
  private readonly searching = new Set<string>();

  constructor(
    private readonly project: Project,
    private readonly evaluator: Evaluator,
  ) {}

  at(specifierNode: ts.Node, frames?: Frames, isRequired?: boolean): Known {
    const specifier = textOf(this.evaluator.evaluate(specifierNode, frames));
    if (specifier === PROSE_PACKAGE) return PROSE;
    const file = specifier && this.project.resolver.resolve(specifier, fileOf(specifierNode));
    if (!file)
      return {
        kind: 'unknown',
        why: `it is imported from '${specifier ?? '…'}', which is not a source file of this workspace`,
      };
    this.evaluator.files.add(file);
    const { named, stars, whole } = exportsOf(this.project.tree(file));
    if (whole && isRequired && !named.size) return this.evaluator.evaluate(whole, undefined);
    const get = (key: string): Known | undefined => {
      const node = named.get(key);
      if (node) return this.evaluator.evaluate(node, undefined);
      if (whole)
        return key === 'default'
          ? this.evaluator.evaluate(whole, undefined)
          : propertyOf(this.evaluator.evaluate(whole, undefined), key);
      if (key === 'default') return named.size ? { kind: 'object', get } : undefined;
      return this.throughStars(file, key, stars);
    };
    return { kind: 'object', get };
  }

  private throughStars(file: string, key: string, stars: ts.Expression[]): Known | undefined {
    const search = `${file}\0${key}`;
    if (this.searching.has(search)) return undefined;
    this.searching.add(search);
    try {
      for (const star of stars) {
        const target = this.project.resolver.resolve(nameText(star) ?? '', file);
        if (target) this.evaluator.files.add(target);
        // A large barrel is not parsed whole: only files that could hold the name are.
        if (target && !this.project.text(target).includes(key) && !/export\s*\*/.test(this.project.text(target)))
          continue;
        const module = this.at(star);
        const found = module.kind === 'object' ? module.get(key) : undefined;
        if (found) return found;
      }
      return undefined;
    } finally {
      this.searching.delete(search);
    }
  }
}
