export interface TreeRow {
  depth: number;
  /** Absent for a row without children. */
  isExpanded?: boolean;
}

/** Left and Right in a tree: they close and open a row, or else go to its parent and first child. */
export function handleTreeKey(
  key: string,
  rows: TreeRow[],
  selected: number,
  toggle: (index: number) => void,
  select: (index: number) => void,
): boolean {
  const row = rows[selected];
  if (!row || (key !== 'ArrowLeft' && key !== 'ArrowRight')) return false;
  if (row.isExpanded === (key === 'ArrowLeft')) toggle(selected);
  else if (key === 'ArrowRight' && row.isExpanded) select(selected + 1);
  else if (key === 'ArrowLeft' && row.depth > 0)
    select(rows.findLastIndex((other, index) => index < selected && other.depth < row.depth));
  return true;
}

export const toggled = (keys: string[], key: string): string[] =>
  keys.includes(key) ? keys.filter((other) => other !== key) : [...keys, key];
