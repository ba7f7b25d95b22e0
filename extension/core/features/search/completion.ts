import { basename } from 'node:path';
import { childrenOf, hasChildren, plainText, preview } from '../../../../observer/src/protocol/display.js';
import { quietly } from '../../../../observer/src/shared/quietly.js';
import { stateAfter } from '../../model/state.js';
import { parseSegments, SEGMENT, valuesAt } from '../../model/value-paths.js';
import type { Traces } from '../../workspace/traces.js';
import { CHOICES, FIELDS, MEASURES, ROOTS } from './query.js';
import { searchForm } from './search-form.js';

const MOST = 12;
const SAMPLED_FLOWS = 20;
const PATH = new RegExp(String.raw`^(input|state|result|output|error)((?:${SEGMENT})*?)(=.*|[.[][^.[=]*)$`, 'u');

const quoted = (text: string): string => (/^[^\s"'“]+$/.test(text) ? text : JSON.stringify(text));

/** `text` replaces the query from `start` up to the cursor. */
export interface Completion {
  start: number;
  text: string;
  detail: string;
}

function fieldValues({ store, directory }: Traces, field: string): string[] {
  const recent = [...store.flows().values()].flatMap((list) => list.slice(-200)).sort((a, b) => b.ranAt - a.ranAt);
  const values: Record<string, (() => (string | undefined)[]) | undefined> = {
    flow: () => directory.all().map(({ name }) => name),
    step: () => [...new Set(recent.map(({ stepNames }) => stepNames))].flat(),
    id: () => recent.map(({ callerId }) => callerId),
    run: () => recent.map(({ runId }) => runId),
    process: () => recent.flatMap(({ process }) => [process.name, basename(process.command)]),
    test: () => recent.map(({ test }) => test?.name),
    since: () => ['10m', '1h', '1d'],
  };
  return Object.hasOwn(FIELDS, field)
    ? (CHOICES[field] ?? values[field]?.() ?? []).filter((value): value is string => Boolean(value))
    : [];
}

/** Keys and values come from each flow's latest execution. */
function pathChoices(
  { store }: Traces,
  [, root = '', path = '', rest = '']: string[],
): [text: string, detail: string][] {
  const latest = [...store.flows().values()].flatMap((list) => list.slice(-1)).sort((a, b) => b.ranAt - a.ranAt);
  return latest.slice(0, SAMPLED_FLOWS).flatMap(({ id }) => {
    const execution = store.execution(id);
    const value =
      root === 'input'
        ? execution?.input
        : root === 'error'
          ? execution?.outcome.error
          : execution && stateAfter(execution, Infinity);
    return valuesAt(value, quietly(() => parseSegments(path)) ?? [], '').flatMap(([, found]): [string, string][] => {
      if (rest[0] === '=')
        return hasChildren(found) || preview(found).startsWith('[')
          ? []
          : [[`${root}${path}=${quoted(plainText(found))} `, '']];
      return childrenOf(found).map((child) => [
        `${root}${path}${Array.isArray(found) ? '[*]' : child.step}`,
        preview(child.value, 40),
      ]);
    });
  });
}

/** What the term before the cursor could go on as. */
export function complete(traces: Traces, beforeCursor: string): Completion[] {
  const [, word = ''] = /(?:^|\s)[-!]?((?:[^\s"]|"(?:[^"\\]|\\.)*(?:"|$))*)$/.exec(beforeCursor.slice(-300)) ?? [];
  const [, field] = /^(\w+):/.exec(word) ?? [];
  const path = PATH.exec(word);
  const starts = (names: Record<string, string>, sign: string): [string, string][] =>
    Object.entries(names).map(([name, detail]) => [name + sign, detail]);
  const choices = field
    ? fieldValues(traces, field).map((value): [string, string] => [`${field}:${quoted(value)} `, ''])
    : path
      ? pathChoices(traces, path)
      : [...starts(FIELDS, ':'), ...starts(MEASURES, '>'), ...starts(ROOTS, '.')];
  const plain = (text: string): string => searchForm(text).replaceAll('"', '');
  const fitting = [...new Map(choices)].filter(
    ([text]) => plain(text).startsWith(plain(word)) && text.trim() !== word && text.length < 200,
  );
  return fitting
    .slice(0, word ? MOST : undefined)
    .map(([text, detail]) => ({ start: beforeCursor.length - word.length, text, detail }));
}
