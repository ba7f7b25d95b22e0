// A lens on each test that has executions.
import { joined, plural } from '../../../observer/src/protocol/display.js';
import { TEST_NAME_SEPARATOR } from '../../../observer/src/protocol/events.js';
import type { Summary } from '../model/summary.js';
import { getOrAdd } from '../support/maps.js';
import type { Traces } from '../workspace/traces.js';
import type { Lens } from './lenses.js';

/** The first argument of `it`, `test`, `describe` or `suite`, with any `.only`, or of what `.each(…)` returns. */
const TITLE =
  /(?:\b(?:it|test|describe|suite|context|specify)(?:\.\w+)*|[)`])\(\s*(['"`])((?:(?!\1)[^\\\n]|\\.)*)\1\s*,/g;
const PLACEHOLDER = /\$\{[^}]*\}|%[a-z#$]|\$[\w.]+/;

interface Title {
  /** The parts between placeholders. */
  parts: string[];
  line: number;
}

function titlesIn(text: string): Title[] {
  let [line, counted] = [1, 0];
  return [...text.matchAll(TITLE)].map(({ index, 2: written = '' }) => {
    line += text.slice(counted, index).split('\n').length - 1;
    counted = index;
    return { parts: written.replace(/\\(.)/g, '$1').split(PLACEHOLDER), line };
  });
}

function fits({ parts }: Title, name: string): boolean {
  if (parts.length === 1) return parts[0] === name;
  let at = 0;
  return (
    name.startsWith(parts[0] ?? '') &&
    name.endsWith(parts.at(-1) ?? '') &&
    parts.every((part) => (at = name.indexOf(part, at)) >= 0)
  );
}

/** Each suite's title is looked for after the one that holds it, so two tests of one title are told apart. */
function lineOfTest(titles: Title[], testName: string): number | undefined {
  const names = testName.split(TEST_NAME_SEPARATOR);
  let [from, found] = [0, -1];
  for (const name of names) {
    const after = (isExact: boolean): number =>
      titles.findIndex((title, at) => at >= from && (!isExact || title.parts.length === 1) && fits(title, name));
    found = after(true) < 0 ? after(false) : after(true);
    if (found >= 0) from = found + 1;
  }
  return titles[found]?.line;
}

export function testLensesIn({ store, paths }: Traces, file: string, text: string): Lens[] {
  const isHere = new Map<string | undefined, boolean>();
  const executions = store.where(({ test, parentId }) => {
    if (test?.name === undefined || parentId !== undefined) return false;
    return getOrAdd(isHere, test.file, () => test.file !== undefined && paths.local(test.file) === file);
  });
  const titles = executions.length ? titlesIn(text) : [];
  const lineByName = new Map<string, number | undefined>();
  const byLine = new Map<number, Summary[]>();
  for (const summary of executions) {
    const name = summary.test?.name ?? '';
    const line = getOrAdd(lineByName, name, () => lineOfTest(titles, name));
    if (line !== undefined) getOrAdd(byLine, line, () => []).push(summary);
  }
  return [...byLine].map(([line, all]): Lens => {
    const latestRun = all.filter(({ process }) => process.instance === all.at(-1)?.process.instance);
    const failed = latestRun.findLast(({ test }) => test?.passed === false);
    const { id, test } = failed ?? latestRun.at(-1)!;
    const names = new Set(latestRun.map((summary) => summary.test?.name));
    const query = [...names]
      .slice(0, 20)
      .map((name) => `test:${JSON.stringify(name)}`)
      .join(' OR ');
    return {
      location: { file, line, column: 1 },
      title: joined([plural(latestRun.length, 'execution'), failed ? 'test failed' : test?.passed && 'test passed']),
      route: latestRun.length === 1 ? { view: 'timeline', execution: id } : { view: 'search', query },
    };
  });
}
