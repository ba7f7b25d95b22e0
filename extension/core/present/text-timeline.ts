import { clip, errorText, formatDuration, plural, preview } from '../../../observer/src/protocol/display.js';
import { formatLocalTime } from '../features/search/local-time.js';
import type { Change } from '../model/diff.js';
import { durationOf, statusWord, type Status } from '../model/status.js';
import { unseenPaths, unseenText } from '../model/unseen.js';
import type { Traces } from '../workspace/traces.js';
import { changeText } from './change-text.js';
import { errorLines } from './error-text.js';
import { inspect } from './inspection.js';
import { rowDetails } from './row-details.js';
import type { TraceRow } from './timeline-rows.js';
import type { Trace } from './trace.js';
import { joined } from './written.js';

const BAR_WIDTH = 24;
const MOST_CHANGES = 6;
const MARKS: Partial<Record<Status, string>> = {
  completed: '✓',
  failed: '✕',
  exited: '↑',
  skipped: '-',
  running: '…',
  waiting: '…',
  cancelled: '!',
  interrupted: '!',
};

function bar({ bars }: TraceRow, extent: number): string {
  const cells = Array<string>(BAR_WIDTH).fill(' ');
  const cellOf = (time: number): number =>
    Math.max(0, Math.min(BAR_WIDTH - 1, Math.floor((BAR_WIDTH * time) / extent)));
  const isPause = (kind: string): boolean => kind === 'wait' || kind === 'late' || kind === 'skipped';
  for (const { kind, start, end = extent } of bars.toSorted(
    (a, b) => Number(isPause(b.kind)) - Number(isPause(a.kind)),
  )) {
    cells.fill(isPause(kind) ? '·' : kind === 'failed' ? '▒' : '█', cellOf(start), cellOf(end) + 1);
  }
  return cells.join('');
}

export const traceHeading = ({ brief, notes, process }: Trace): string[] => [
  joined(
    [
      brief.flow,
      statusWord(brief),
      durationOf(brief) !== undefined && formatDuration(brief.duration),
      brief.callerId,
      brief.runId && `run ${brief.runId}`,
    ],
    '  ',
  ),
  joined([formatLocalTime(brief.startedAt), process, brief.isTest && 'test', `id ${brief.id}`], '  '),
  ...notes.map(({ text }) => text),
];

/** Said once, at the step that puts such a value in the state. */
function unseenLines(changes: Change[]): string[] {
  const paths = changes.flatMap(({ path, after }) => (after === undefined ? [] : unseenPaths(after, path)));
  return paths.length ? [unseenText(paths)] : [];
}

/** A line for each row, with its state changes under it. */
export function stepLines(traces: Traces, { rows, brief }: Trace, hasBars: boolean): string[] {
  const extent = rows.flatMap((row) => row.bars).reduce((last, { start, end = start }) => Math.max(last, end), 0.001);
  const labelOf = ({ depth, status, name }: TraceRow): string =>
    `${'  '.repeat(depth - 1)}${MARKS[status] ?? '○'} ${clip(name, 40)}`;
  const width = rows.slice(1).reduce((widest, row) => Math.max(widest, labelOf(row).length), 0);
  const detailsOf = rowDetails(traces.store);
  return rows.slice(1).flatMap((row) => {
    const { status, duration, retries, depth, ref } = row;
    const facts = joined([
      status !== 'completed' && statusWord(row),
      retries > 0 && plural(retries, 'retry', 'retries'),
      ...row.notes.map(({ text }) => text),
    ]);
    const { changes = [], error } = detailsOf(ref);
    // The execution's own error comes last. One that was caught, or that came second, would otherwise show nowhere.
    const isOtherError =
      error !== undefined &&
      row.kind !== 'flow' &&
      !brief.failure?.includes(clip(errorText(error), 100).replace(/…$/, ''));
    const details = [
      ...(isOtherError ? [clip(errorText(error).replace(/\s+/g, ' '), 200)] : []),
      ...changes.slice(0, MOST_CHANGES).map(changeText),
      ...(changes.length > MOST_CHANGES ? [plural(changes.length - MOST_CHANGES, 'more change')] : []),
      ...unseenLines(changes),
    ];
    const time = duration === undefined ? '' : formatDuration(duration);
    return [
      joined([labelOf(row).padEnd(width), time.padStart(8), hasBars && bar(row, extent), facts], '  ').trimEnd(),
      ...details.map((line) => `${'  '.repeat(depth + 1)}${line}`),
    ];
  });
}

/** The error that an execution opens on. Where no frame of its stack is the app's own, its handler is named. */
export async function focusErrorLines(traces: Traces, { focus }: Trace): Promise<string[]> {
  const { error, title } = inspect(traces, focus) ?? {};
  if (!error) return [];
  const lines = await errorLines(traces, focus.execution, error);
  const handler = error.frames.every(({ isLibrary }) => isLibrary) && (await traces.locator.locate({ row: focus }));
  return handler && 'label' in handler ? [...lines, `  in ${title} ${handler.label}`] : lines;
}

/** A trace for a terminal or a log, one string a line. */
export async function textTimeline(traces: Traces, trace: Trace): Promise<string[]> {
  const error = await focusErrorLines(traces, trace);
  const { result, resultLabel } = inspect(traces, { execution: trace.brief.id }) ?? {};
  return [
    ...traceHeading(trace),
    `input ${preview(traces.store.execution(trace.brief.id)?.input, 110)}`,
    '',
    ...stepLines(traces, trace, true),
    ...(result === undefined ? [] : ['', `${resultLabel?.toLowerCase()} ${preview(result, 110)}`]),
    ...(error.length ? ['', ...error] : []),
  ];
}
