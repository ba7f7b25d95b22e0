// What the traces have to say about the lines of one source file.
import { clip, errorText, formatDuration, joined, plural } from '../../../observer/src/protocol/display.js';
import { errorOf, retriesOf, stepDuration, type Execution } from '../model/execution.js';
import { revisionRange } from '../model/state.js';
import type { Location } from '../model/location.js';
import { changesIn } from '../model/state-changes.js';
import { STATUS_WORDS, type Status } from '../model/status.js';
import { isEditedSince, type ListedStep } from '../model/steps.js';
import type { Traces } from '../workspace/traces.js';
import { matchSteps } from '../workspace/written-steps.js';
import { changeText, shownChange } from './change-text.js';
import type { Route } from './route.js';
import { nameOf } from './written.js';

const MOST_CHANGES = 12;
const MARKS: Partial<Record<Status, string>> = { completed: '✓', failed: '✕', exited: '↑' };

export interface Outcome {
  location: Location;
  status: Status;
  text: string;
  /** Plain text, for a hover. */
  detail: string;
  route: Route;
}

function stepDetail(execution: Execution, { name, status, index, step }: ListedStep): string {
  const error = errorOf(step);
  const changes = step ? changesIn(execution, revisionRange(execution, index)).changes : [];
  return joined(
    [
      `${name} ${STATUS_WORDS[status]} in ${nameOf(execution)}`,
      error !== undefined && clip(errorText(error), 1000),
      ...changes.slice(0, MOST_CHANGES).map((change) => changeText(shownChange(execution, change))),
      changes.length > MOST_CHANGES && plural(changes.length - MOST_CHANGES, 'more change'),
      status === 'completed' && !changes.length && !execution.stateOff && 'No state change',
    ],
    '\n',
  );
}

/** How each step that is chained in this file went: in the selected execution and the flows that it ran, or else in its flow's latest. */
export function outcomesIn({ directory, store }: Traces, file: string, selected: string | undefined): Outcome[] {
  const chained = directory.all().filter(({ definition }) => definition?.steps.some((step) => step.site.file === file));
  const open = new Set(selected === undefined ? [] : store.withDescendants([selected]));
  const shown = chained.flatMap((flow) => {
    const inPanel = open.size ? flow.executions.filter(({ id }) => open.has(id)) : [];
    const summary =
      inPanel.find(({ id }) => id === selected) ??
      inPanel.findLast(({ status }) => status === 'failed') ??
      inPanel.at(-1) ??
      directory.counted(flow).at(-1);
    const { definition } = flow;
    return summary && definition ? [{ definition, summary, rank: inPanel.length ? Infinity : summary.ranAt }] : [];
  });
  // A line that several flows share shows the one that ranks highest, which comes last.
  const bySite = new Map<string, Outcome>();
  for (const { definition, summary } of shown.sort((a, b) => a.rank - b.rank)) {
    const execution = store.execution(summary.id);
    if (!execution) continue;
    const isOld = isEditedSince(execution, definition);
    for (const [written, listed] of matchSteps(execution, definition)) {
      if (written?.site.file !== file) continue;
      const { status, step, index } = listed;
      const duration = stepDuration(step);
      const time = duration === undefined ? '' : formatDuration(duration);
      const retries = retriesOf(step);
      bySite.set(`${written.site.line}:${written.site.column}`, {
        location: written.site,
        status,
        text: joined([
          joined([MARKS[status], status !== 'completed' && STATUS_WORDS[status], time], ' '),
          retries > 0 && plural(retries, 'retry', 'retries'),
          isOld && status === 'failed' && 'before the last edit',
        ]),
        detail: joined([stepDetail(execution, listed), isOld && 'The source has changed since this ran.'], '\n'),
        route: { view: 'timeline', execution: execution.id, row: { execution: execution.id, step: index } },
      });
    }
  }
  return [...bySite.values()];
}
