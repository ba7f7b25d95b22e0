import type { ShownChange } from '../../extension/core/present/change-text.js';
import { childrenOf, hasChildren, joinPath } from '../../observer/src/protocol/display.js';
import type { Value } from '../../observer/src/protocol/values.js';
import { columnsOf, type Column } from './table.js';

export interface ValueNode {
  /** Unique in its tree. One path can be changed twice by a step. */
  key: string;
  label: string;
  path: string;
  value: Value;
  change?: ShownChange;
  /** After how many revisions the value stood at this path, if it is one of a change. */
  revisions?: number;
  /** Given for a record of a table. */
  columns?: Column[];
  /** The field for which a filter has kept this record. */
  matched?: ValueNode;
}

export interface ValueRow extends ValueNode {
  depth: number;
  isExpanded?: boolean;
  /** A table's headings, or the row that stands for a long list's other items. Its value is the whole list. */
  part?: 'headings' | 'rest';
}

/** Small values open by themselves, until about this many rows show. */
const ROOMY = 18;
/** A longer list opens by itself on this many items. */
const FIRST_ITEMS = 5;

export function childNodes({ key, path, value, revisions }: Omit<ValueNode, 'label'>): ValueNode[] {
  const columns = columnsOf(value);
  return childrenOf(value).map((child, index) => ({
    key: `${key}/${index}`,
    label: child.label,
    path: joinPath(path, child.step),
    value: child.value,
    revisions,
    columns,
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

const isLongList = ({ value }: ValueNode): boolean => Array.isArray(value) && value.length > FIRST_ITEMS + 2;

/** Opens the outermost values first, each one if its rows still fit. A table's records stay shut, since they show in their row. */
export function openByDefault(roots: ValueNode[]): Set<string> {
  const open = new Set<string>();
  const pending = roots.slice(0, ROOMY);
  let room = ROOMY - roots.length;
  for (const node of pending) {
    const children = node.columns || room <= 0 ? [] : childNodes(node);
    const rows = isLongList(node) ? FIRST_ITEMS + 1 : children.length;
    if (!children.length || rows > room) continue;
    open.add(node.key);
    room -= rows;
    if (!isLongList(node)) pending.push(...children);
  }
  return open;
}

/** `flipped` has the keys of the rows that the user has turned the other way. */
export function flatten(roots: ValueNode[], open: ReadonlySet<string>, flipped: string[]): ValueRow[] {
  const rowsOf = (nodes: ValueNode[], depth: number, parent?: ValueNode): ValueRow[] => {
    const list = {
      key: '',
      path: '',
      value: nodes.map(({ value }) => value),
      ...parent,
      label: '',
      change: undefined,
      depth,
    };
    const restKey = `${list.key}/rest`;
    const isCut = parent && open.has(parent.key) && isLongList(parent) && !flipped.includes(restKey);
    const rows = (isCut ? nodes.slice(0, FIRST_ITEMS) : nodes).flatMap((node): ValueRow[] => {
      const isExpanded = hasChildren(node.value) ? open.has(node.key) !== flipped.includes(node.key) : undefined;
      return [{ ...node, depth, isExpanded }, ...(isExpanded ? rowsOf(childNodes(node), depth + 1, node) : [])];
    });
    const columns = nodes[0]?.columns;
    if (columns) rows.unshift({ ...list, key: `${list.key}/headings`, part: 'headings', columns });
    if (isCut) {
      const label = `${(nodes.length - FIRST_ITEMS).toLocaleString('en-US')} more`;
      rows.push({ ...list, key: restKey, part: 'rest', label, columns: undefined });
    }
    return rows;
  };
  return rowsOf(roots, 0);
}
