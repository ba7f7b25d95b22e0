// What the traces have to say about the lines of one source file.
import { clip, errorText, formatDuration, plural, preview } from '../../../observer/src/protocol/display.js';
import { STATUS_WORDS, type Change, type Location, type Route, type Status } from '../api/types.js';
import { framesOf } from '../executions/errors.js';
import { failureOf } from '../executions/failure.js';
import { changeRange } from '../executions/fold.js';
import type { Execution } from '../executions/model.js';
import { changesIn } from '../executions/state-changes.js';
import { stepStats } from '../executions/stats.js';
import { isRejected, type Summary } from '../executions/summary.js';
import type { Traces } from '../traces.js';
import { matchSteps } from './graph.js';
import type { ListedStep } from './steps.js';
import { joined, runsText } from './written.js';

const MOST_ON_A_LINE = 3;
const MOST_CHANGES = 12;
const MARKS: Partial<Record<Status, string>> = { completed: '✓', failed: '✕', exited: '↑' };

export interface Lens {
  location: Location;
  title: string;
  route: Route;
}

export interface Outcome {
  location: Location;
  status: Status;
  text: string;
  /** Plain text, for a hover. */
  detail: string;
  route: Route;
}

export function lensesIn({ directory }: Traces, file: string): Lens[] {
  const lenses = directory.all().flatMap((flow): Lens[] => {
    const { key: flowKey, name, definition } = flow;
    if (!definition) return [];
    const executions = directory.counted(flow);
    const view = executions.length ? 'catalog' : 'graph';
    const handlers = definition.steps.flatMap((step) =>
      (step.branches ?? [step.handler]).flatMap((source) =>
        'location' in source && source.location.file === file ? [{ step, ...source }] : [],
      ),
    );
    // A column of "never run" within a chain would say nothing that the flow's own lens does not.
    const shown = handlers.filter(
      (handler) => handler.step.kind !== 'break' && (executions.length || handler.name !== undefined),
    );
    const stats = shown.length
      ? stepStats(
          executions,
          shown.map(({ step }) => step.label),
        )
      : [];
    const stepLenses = shown.map(({ step, location }): Lens => ({
      location,
      title: joined([
        location.file === step.site.file ? step.label : `${name} › ${step.label}`,
        runsText({
          ...stats.find((each) => each.name === step.label)!,
          testRuns: executions.length ? 0 : flow.executions.length,
        }),
      ]),
      route: { view, flowKey, step: step.label },
    }));
    // A chain that several flows share has a lens at each `build()`.
    const location = (flow.where && definition.buildSite) || definition.location;
    const isShared = directory
      .all()
      .some(
        (other) =>
          other !== flow &&
          other.definition?.location.file === location.file &&
          other.definition.location.line === location.line,
      );
    return location.file === file
      ? [
          { location, title: joined([isShared && name, runsText(directory.brief(flow))]), route: { view, flowKey } },
          ...stepLenses,
        ]
      : stepLenses;
  });
  const counts = new Map<number, number>();
  return lenses.filter(
    ({ location: { line } }) => counts.set(line, (counts.get(line) ?? 0) + 1).get(line)! <= MOST_ON_A_LINE,
  );
}

export function changeText({ kind, path, before, after, inPlace }: Change): string {
  const values =
    kind === 'changed' ? `${preview(before)} → ${preview(after)}` : preview(kind === 'added' ? after : before);
  return `${{ added: '+', removed: '-', changed: '~' }[kind]} ${path}  ${values}${inPlace ? '  (in place)' : ''}`;
}

const nameOf = ({ callerId, runId, startedAt }: Execution): string =>
  callerId ?? runId ?? new Date(startedAt).toLocaleTimeString();

function stepDetail(execution: Execution, { name, status, index, step }: ListedStep): string {
  const error = step?.attempts.at(-1)?.error;
  const changes = step ? changesIn(execution, changeRange(execution, index)).changes : [];
  return joined(
    [
      `${name} ${STATUS_WORDS[status]} in ${nameOf(execution)}`,
      error !== undefined && clip(errorText(error), 1000),
      ...changes.slice(0, MOST_CHANGES).map(changeText),
      changes.length > MOST_CHANGES && plural(changes.length - MOST_CHANGES, 'more change'),
      status === 'completed' && !changes.length && !execution.stateOff && 'No state change',
    ],
    '\n',
  );
}

/** How each step that is chained in this file went, in the selected execution or else in its flow's latest. */
export function outcomesIn({ directory, store }: Traces, file: string, selected: string | undefined): Outcome[] {
  const chained = directory.all().filter(({ definition }) => definition?.steps.some((step) => step.site.file === file));
  const shown = chained.flatMap((flow) => {
    const summary = flow.executions.findLast(({ id }) => id === selected) ?? directory.counted(flow).at(-1);
    return summary ? [{ flow, summary, rank: summary.id === selected ? Infinity : summary.ranAt }] : [];
  });
  // A line that several flows share shows the one that ranks highest, which comes last.
  const bySite = new Map<string, Outcome>();
  for (const { flow, summary } of shown.sort((a, b) => a.rank - b.rank)) {
    const execution = store.execution(summary.id);
    if (!execution) continue;
    for (const [written, listed] of matchSteps(execution, flow.definition!)) {
      if (written?.site.file !== file) continue;
      const { status, step, index } = listed;
      const time = step?.attempts.length && step.end !== undefined ? formatDuration(step.end - step.start) : '';
      const retries = (step?.attempts.length ?? 0) - 1;
      bySite.set(`${written.site.line}:${written.site.column}`, {
        location: written.site,
        status,
        text: joined([
          joined([MARKS[status], status !== 'completed' && STATUS_WORDS[status], time], ' '),
          retries > 0 && plural(retries, 'retry', 'retries'),
        ]),
        detail: joined(
          [
            stepDetail(execution, listed),
            flow.definition!.changedAt > execution.startedAt && 'The source has changed since this ran.',
          ],
          '\n',
        ),
        route: { view: 'timeline', execution: execution.id, row: { execution: execution.id, step: index } },
      });
    }
  }
  return [...bySite.values()];
}

/** A flow's latest fault, unless it has succeeded since. */
export function standingFailure(executions: readonly Summary[]): Summary | undefined {
  const last = executions.findLast(
    (summary) =>
      ['completed', 'exited', 'failed'].includes(summary.status) && !summary.fromStore && !isRejected(summary),
  );
  return last?.status === 'failed' ? last : undefined;
}

/** The innermost line of the workspace's own code in a failure's stack or, if there is none, the step's handler. */
export async function failureMark(
  { store, locator, paths }: Traces,
  id: string,
): Promise<(Outcome & { isFromStack: boolean }) | undefined> {
  const execution = store.execution(id);
  const failure = execution && failureOf(execution);
  if (!failure) return undefined;
  const row = { execution: id, step: failure.where === 'step' ? failure.stepIndex : undefined };
  const frames = framesOf(failure.error).flatMap(({ location, isLibrary }) =>
    location && !isLibrary ? [{ frame: location }] : [],
  );
  for (const target of [...frames.slice(0, 5), { row }]) {
    const located = await locator.locate(target);
    if (!('location' in located) || !paths.contains(located.location.file)) continue;
    const text = errorText(failure.error);
    const detail = `${execution.flow} failed in ${nameOf(execution)}\n${clip(text, 1000)}`;
    return {
      location: located.location,
      status: 'failed',
      text: `✕ ${clip(text.replace(/\s+/g, ' '), 100)}`,
      detail,
      route: { view: 'timeline', execution: id },
      isFromStack: 'frame' in target,
    };
  }
  return undefined;
}
