import { clip, errorText, formatDuration, joined, plural, preview } from '../../../observer/src/protocol/display.js';
import { formatLocalTime } from '../features/search/local-time.js';
import type { Change } from '../model/diff.js';
import { rowKey } from '../model/row-ref.js';
import { durationOf, statusWord, type Status } from '../model/status.js';
import { unseenPaths, unseenText } from '../model/unseen.js';
import type { Traces } from '../workspace/traces.js';
import { exchangeLines } from './call-lines.js';
import { changeText } from './change-text.js';
import { errorLines } from './error-text.js';
import { inspect } from './inspection.js';
import { rowDetails } from './row-details.js';
import type { Trace } from './trace.js';
import type { TraceRow } from './trace-row.js';
import { testText } from './labels.js';

const BAR_WIDTH = 24;
const MOST_CHANGES = 6;
const MOST_FAILED_REPEATS = 3;
const MOST_PLACED = 200;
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

export const traceHeading = ({ brief, notes, process, warnings }: Trace): string[] => [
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
  ...(brief.test?.name === undefined ? [] : [testText(brief.test)]),
  ...notes.map(({ text }) => text),
  ...warnings.flatMap(({ step, text, isMuted }) => (isMuted ? [] : `warning: ${joined([step, text], ': ')}`)),
];

/** Said once, at the step that puts such a value in the state. */
function unseenLines(changes: Change[]): string[] {
  const paths = changes.flatMap(({ path, after }) => (after === undefined ? [] : unseenPaths(after, path)));
  return paths.length ? [unseenText(paths)] : [];
}

/** Of a group of repeats, only the first few that failed get a line of their own. */
function withoutRepeats(rows: TraceRow[]): TraceRow[] {
  let [groupDepth, failures] = [Infinity, 0];
  return rows.filter(({ kind, depth, status }) => {
    if (depth > groupDepth) return status === 'failed' && ++failures <= MOST_FAILED_REPEATS;
    [groupDepth, failures] = [kind === 'repeats' ? depth : Infinity, 0];
    return true;
  });
}

/** Where each call was made, by the key of its row. */
export async function callPlaces({ locator }: Traces, { rows }: Trace): Promise<Map<string, string>> {
  const places = new Map<string, string>();
  for (const { ref } of withoutRepeats(rows)
    .filter(({ kind }) => kind === 'call' || kind === 'repeats')
    .slice(0, MOST_PLACED)) {
    const located = await locator.locate({ row: ref });
    if ('label' in located && !located.caveat) places.set(rowKey(ref), located.label);
  }
  return places;
}

/** A line for each row, with its state changes under it. */
export function stepLines(
  traces: Traces,
  { rows: all, brief }: Trace,
  hasBars: boolean,
  places?: Map<string, string>,
): string[] {
  const rows = withoutRepeats(all);
  const extent = rows.flatMap((row) => row.bars).reduce((last, { start, end = start }) => Math.max(last, end), 0.001);
  const labelOf = ({ depth, status, name, kind }: TraceRow): string =>
    `${'  '.repeat(depth - 1)}${MARKS[status] ?? '○'} ${clip(name, kind === 'call' || kind === 'repeats' ? 60 : 40)}`;
  const width = rows.slice(1).reduce((widest, row) => Math.max(widest, labelOf(row).length), 0);
  const detailsOf = rowDetails(traces.store);
  return rows.slice(1).flatMap((row) => {
    const { status, duration, retries, depth, ref } = row;
    const facts = joined([
      status !== 'completed' && statusWord(row),
      retries > 0 && plural(retries, 'retry', 'retries'),
      ...row.notes.map(({ text }) => text),
      places?.get(rowKey(ref)),
    ]);
    const { changes = [], error, call } = detailsOf(ref);
    // The execution's own error comes last. One that was caught, or that came second, would otherwise show nowhere.
    const isOtherError =
      error !== undefined &&
      row.kind !== 'flow' &&
      !call?.protocol &&
      !brief.failure?.includes(clip(errorText(error), 100).replace(/…$/, ''));
    const details = [
      ...(isOtherError ? [clip(errorText(error).replace(/\s+/g, ' '), 200)] : []),
      ...(call && row.kind === 'call' && status === 'failed' ? exchangeLines(call, 200) : []),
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
    ...stepLines(traces, trace, true, await callPlaces(traces, trace)),
    ...(result === undefined ? [] : ['', `${resultLabel?.toLowerCase()} ${preview(result, 110)}`]),
    ...(error.length ? ['', ...error] : []),
  ];
}
