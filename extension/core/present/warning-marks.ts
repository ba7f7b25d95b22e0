// A quiet mark in the source, on the line of each warning that a flow's recent executions have.
import { isEditedSince } from '../model/steps.js';
import type { Summary } from '../model/summary.js';
import { WARNING_TITLES } from '../model/warning-kinds.js';
import type { Flow } from '../workspace/flow-directory.js';
import type { Traces } from '../workspace/traces.js';
import type { Outcome } from './step-outcomes.js';
import { warningGroups } from './usual-calls.js';
import { nameOf } from './written.js';

const RECENT = 100;

/** An edit to the flow may have mended them, so executions from before the last one leave no mark. */
export function executionsToMark({ directory }: Traces, flow: Flow): string[] {
  const isCurrent = (summary: Summary): boolean => !isEditedSince(summary, flow.definition);
  const recent = directory.counted(flow).slice(-RECENT).filter(isCurrent);
  return [...new Set(warningGroups(recent).map(({ execution }) => execution))];
}

export async function warningMarks(traces: Traces, id: string): Promise<Outcome[]> {
  const execution = traces.store.execution(id);
  if (!execution) return [];
  const marks: Outcome[] = [];
  for (const { kind, text, row, isMuted } of traces.warningsOf(execution)) {
    const located = isMuted ? undefined : await traces.locator.locate({ row });
    if (!located || !('location' in located) || located.lost || !traces.paths.contains(located.location.file)) continue;
    marks.push({
      location: located.location,
      status: 'completed',
      text: `⚠ ${WARNING_TITLES[kind]}`,
      detail: `${execution.flow}, in ${nameOf(execution)}\n${text}`,
      route: { view: 'timeline', execution: id, row },
    });
  }
  return marks;
}
