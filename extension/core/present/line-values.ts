// A step's line values as text, for the command line and for agents.
import { clip, plural, preview } from '../../../observer/src/protocol/display.js';
import { showTurns, type FileValues, type LineValues, type ShownLine } from '../model/line-values.js';
import { sourceLines } from '../source/source-lines.js';
import type { Traces } from '../workspace/traces.js';

const CODE_WIDTH = 72;
const MOST_TURNS = 6;

export const NOTHING_RAN = 'No line of the workspace’s ran in that step. Its handler may be in a package.';
export const LINES_CUT = 'The step ran more than 20,000 lines, and only the first are shown.';

const labelled = (label: string, text: string): string =>
  /^(?:return|throw|if|await|→)$/.test(label) ? `${label} ${text}` : `${label} = ${text}`;

export const valuesText = ({ values }: ShownLine, room: number = 70): string =>
  values.map(({ label, value }) => labelled(label, preview(value, room))).join(', ');

/** With no way to step through turns, a line that ran several times lists its values in order. */
function everyTurnText({ probes, hits }: FileValues, line: number): string {
  const texts = probes.flatMap(({ kind, line: at, label = '' }, probe) => {
    const values = kind === 'value' && at === line ? hits.filter((hit) => hit.probe === probe) : [];
    const shown = values.slice(0, MOST_TURNS).map(({ value }) => preview(value, values.length > 1 ? 40 : 160));
    if (values.length > MOST_TURNS)
      shown.push(`… ${preview(values.at(-1)!.value, 40)} (${plural(values.length, 'time')})`);
    return shown.length ? labelled(label, shown.join(' | ')) : [];
  });
  return texts.join(', ');
}

async function fileLines({ paths }: Traces, values: FileValues): Promise<string[]> {
  const { file, probes, hits } = values;
  const source = (await sourceLines(paths, file)) ?? [];
  const passed = new Set(hits.map(({ probe }) => probe));
  const ran = new Set(probes.flatMap(({ kind, line }, probe) => (kind !== 'turn' && passed.has(probe) ? line : [])));
  const notRun = new Set(showTurns(values).notRun.filter((line) => !ran.has(line)));
  const bodies = probes.filter(({ kind }, probe) => kind === 'turn' && passed.has(probe));
  const shown = source.flatMap((text, at) => {
    const line = at + 1;
    if (!bodies.some((body) => body.line <= line && line <= body.lastLine)) return [];
    const remark = notRun.has(line) ? '(not run)' : everyTurnText(values, line);
    return `${String(line).padStart(4)}  ${remark ? `${clip(text.trimEnd(), CODE_WIDTH).padEnd(CODE_WIDTH)}  ${remark}` : text.trimEnd()}`;
  });
  return [paths.label(file), ...shown];
}

export async function lineValuesText(traces: Traces, { files, caveat, isCut }: LineValues): Promise<string[]> {
  const texts = await Promise.all(files.map((values) => fileLines(traces, values)));
  const notes = [caveat, isCut && LINES_CUT, !files.length && !caveat && NOTHING_RAN].filter(
    (note) => typeof note === 'string',
  );
  return [...notes, ...texts.flatMap((lines, at) => (at || notes.length ? ['', ...lines] : lines))];
}
