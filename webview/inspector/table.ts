// An array of records is shown as a table: each record is one row of the tree, with its fields in columns.
import { childrenOf, preview } from '../../observer/src/protocol/display.js';
import { isFields, itemsLeftOut, type Value } from '../../observer/src/protocol/values.js';

export interface Column {
  label: string;
  /** In characters. */
  width: number;
}

const SAMPLED = 50;
const MOST_COLUMNS = 12;
export const WIDEST_CELL = 28;

export function columnsOf(value: Value): Column[] | undefined {
  const records = Array.isArray(value) ? value.slice(0, SAMPLED).filter((item) => !itemsLeftOut(item)) : [];
  if (records.length < 2 || !records.every((item) => isFields(item) && !item.$error)) return undefined;
  const widths = new Map<string, number>();
  for (const { label, value: cell } of records.flatMap(childrenOf)) {
    const width = Math.max(widths.get(label) ?? label.length, preview(cell, WIDEST_CELL).length);
    widths.set(label, Math.min(width, WIDEST_CELL));
  }
  const columns = [...widths].slice(0, MOST_COLUMNS).map(([label, width]) => ({ label, width }));
  return columns.length ? columns : undefined;
}
