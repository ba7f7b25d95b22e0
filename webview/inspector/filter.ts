import { searchForm } from '../../extension/core/features/search/search-form.js';
import { hasChildren, joinPath, plainText } from '../../observer/src/protocol/display.js';
import { isFields } from '../../observer/src/protocol/values.js';
import { childNodes, type ValueNode } from './nodes.js';

/** A value with more parts than this gets a filter. */
const LARGE = 40;
export const MOST_MATCHES = 1000;

export function isLarge(nodes: ValueNode[]): boolean {
  const pending = nodes.slice(0, LARGE + 1);
  for (let at = 0; at < pending.length && pending.length <= LARGE; at++)
    pending.push(...childNodes(pending[at]!).slice(0, LARGE + 1));
  return pending.length > LARGE;
}

/** The parts whose key or text holds `text`, each under its path. A match in a list's record gives the whole record. */
export function filterNodes(roots: ValueNode[], text: string): ValueNode[] {
  const wanted = searchForm(text.trim());
  const holds = ({ label, value }: ValueNode): boolean =>
    searchForm(label).includes(wanted) ||
    (!hasChildren(value) && searchForm(plainText(value, Infinity)).includes(wanted));
  const matches: ValueNode[] = [];
  const visit = (node: ValueNode, label: string, isItem: boolean): void => {
    if (matches.length >= MOST_MATCHES) return;
    const children = childNodes(node);
    const isRecord = isItem && isFields(node.value);
    const field = isRecord ? children.find(holds) : undefined;
    if (field ?? holds(isItem ? { ...node, label: '' } : node))
      return void matches.push({ ...node, label, columns: undefined, matched: field });
    for (const child of children) {
      const step = child.path.slice(node.path.length);
      visit(child, node.path ? label + step : joinPath(label, step), Array.isArray(node.value));
    }
  };
  for (const root of roots) visit(root, root.columns ? `[${root.label}]` : root.label, root.columns !== undefined);
  return matches;
}
