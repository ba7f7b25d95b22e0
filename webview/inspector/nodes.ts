import type { ShownChange } from '../../extension/core/present/change-text.js';
import { childrenOf, hasChildren, joinPath } from '../../observer/src/protocol/display.js';
import type { Value } from '../../observer/src/protocol/values.js';

export interface ValueNode {
  /** Unique in its tree. One path can be changed twice by a step. */
  key: string;
  label: string;
  path: string;
  value: Value;
  change?: ShownChange;
  /** After how many revisions the value stood at this path, if it is one of a change. */
  revisions?: number;
}

export interface ValueRow extends ValueNode {
  depth: number;
  isExpanded?: boolean;
}

/** Small values open by themselves, until about this many rows show. */
const ROOMY = 14;

function childNodes({ key, path, value, revisions }: Omit<ValueNode, 'label'>): ValueNode[] {
  return childrenOf(value).map((child, index) => ({
    key: `${key}/${index}`,
    label: child.label,
    path: joinPath(path, child.step),
    value: child.value,
    revisions,
  }));
}

export function valueNodes(value: Value | undefined, path: string): ValueNode[] {
  if (value === undefined) return [];
  return hasChildren(value) ? childNodes({ key: '', path, value }) : [{ key: '', label: '', path, value }];
}

export function changeNodes(changes: ShownChange[]): ValueNode[] {
  return changes.map((change, index) => {
    const { path, kind, before, after, isInput, revision } = change;
    return {
      key: String(index),
      label: path,
      path: isInput ? path : `state${path.startsWith('[') ? '' : '.'}${path}`,
      value: (kind === 'removed' ? before : after) ?? null,
      change,
      revisions: kind === 'removed' ? revision : revision + 1,
    };
  });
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
