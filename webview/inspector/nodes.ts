import type { Change } from '../../extension/core/model/diff.js';
import { childrenOf, hasChildren, joinPath } from '../../observer/src/protocol/display.js';
import type { Value } from '../../observer/src/protocol/values.js';

export interface ValueNode {
  /** Unique in its tree. One path can be changed twice by a step. */
  key: string;
  label: string;
  path: string;
  value: Value;
  change?: Change;
}

export interface ValueRow extends ValueNode {
  depth: number;
  isExpanded?: boolean;
}

/** Small values open by themselves, until about this many rows show. */
const ROOMY = 14;

function childNodes({ key, path, value }: Omit<ValueNode, 'label'>): ValueNode[] {
  return childrenOf(value).map((child, index) => ({
    key: `${key}/${index}`,
    label: child.label,
    path: joinPath(path, child.step),
    value: child.value,
  }));
}

export function valueNodes(value: Value | undefined, path: string): ValueNode[] {
  if (value === undefined) return [];
  return hasChildren(value) ? childNodes({ key: '', path, value }) : [{ key: '', label: '', path, value }];
}

export function changeNodes(changes: Change[]): ValueNode[] {
  return changes.map((change, index) => ({
    key: String(index),
    label: change.path,
    path: change.path.startsWith('[') ? `state${change.path}` : `state.${change.path}`,
    value: (change.kind === 'removed' ? change.before : change.after) ?? null,
    change,
  }));
}

/** Opens level after level for as long as the whole level fits. */
export function openByDefault(roots: ValueNode[]): Set<string> {
  const open = new Set<string>();
  for (let [level, shown] = [roots, roots.length]; level.length && shown < ROOMY;) {
    if (level.some(({ value }) => Array.isArray(value) && value.length > ROOMY)) break;
    const children = level.flatMap(childNodes);
    shown += children.length;
    if (shown <= ROOMY) for (const node of level) open.add(node.key);
    level = children;
  }
  return open;
}

export function flatten(nodes: ValueNode[], isOpen: (key: string) => boolean, depth: number = 0): ValueRow[] {
  return nodes.flatMap((node) => {
    const isExpanded = hasChildren(node.value) ? isOpen(node.key) : undefined;
    return [{ ...node, depth, isExpanded }, ...(isExpanded ? flatten(childNodes(node), isOpen, depth + 1) : [])];
  });
}
