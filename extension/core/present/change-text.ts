import { joined, preview } from '../../../observer/src/protocol/display.js';
import type { Execution } from '../model/execution.js';
import type { StateChange } from '../model/state-changes.js';
import { madeBy } from './authors.js';
import { previewPair } from './pair-preview.js';

const MARKS = { added: '+', removed: '-', changed: '~', moved: '↷' };

export interface ShownChange extends Omit<StateChange, 'authors'> {
  /** Who made it, unless that was simply the step that it is listed under. */
  by?: string;
  /** `by` names several, and it was one of them. */
  isUncertain?: boolean;
}

export function shownChange(execution: Execution, change: StateChange): ShownChange {
  const { authors, ...rest } = change;
  return { ...rest, by: madeBy(execution, change), isUncertain: authors.length > 1 || undefined };
}

function valuesText({ kind, from, before, after }: ShownChange): string {
  if (kind === 'changed') return previewPair(before, after).join(' → ');
  if (kind === 'moved') return `moved from ${from}`;
  return preview(kind === 'added' ? after : before);
}

export function changeText(change: ShownChange): string {
  const remarks = joined([change.inPlace && 'in place', change.by && `by ${change.by}`], ', ');
  return joined([`${MARKS[change.kind]} ${change.path}`, valuesText(change), remarks && `(${remarks})`], '  ');
}
