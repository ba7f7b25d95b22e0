// A batch of replays as text, as JSON and as JUnit's XML.
import { decode, readableJson } from '../../../observer/src/protocol/decode.js';
import { joined, plural } from '../../../observer/src/protocol/display.js';
import type { Value } from '../../../observer/src/protocol/values.js';
import type { Batch, Replayed } from '../features/replay/batch.js';
import { stepOfResult } from '../model/replay.js';
import { getOrAdd } from '../support/maps.js';
import type { Traces } from '../workspace/traces.js';
import { groupsOf, resultLines, summaryText, traitOf, uncheckedText } from './replay.js';

const MOST_EXAMPLES = 3;

export function replayText(traces: Traces, { replayed }: Batch): string[] {
  const groups = groupsOf(replayed).filter(({ verdict }) => verdict !== 'same');
  const lines = groups.flatMap(({ verdict, title, count, items }) => {
    const examples = items.slice(0, verdict === 'changed' ? MOST_EXAMPLES : 1);
    return [
      `${count} ${verdict}: ${title}`,
      ...examples.flatMap(({ brief, lines: details }) => [
        `  ${joined([brief.callerId ?? brief.runId, `id ${brief.id}`], '  ')}`,
        ...details.map((line) => `    ${line}`),
      ]),
      ...(count > examples.length ? [`  and ${count - examples.length} more`] : []),
      '',
    ];
  });
  return [
    ...lines,
    `Replayed ${plural(replayed.length, 'execution')}: ${joined([summaryText(replayed), traitOf(traces, replayed)], '; ')}.`,
  ];
}

const plain = (value: Value | undefined): unknown =>
  value === undefined ? undefined : (JSON.parse(readableJson([decode(value)])) as unknown[])[0];

export function replayJson({ brief, result }: Replayed): object {
  const { verdict, changes, unchecked, unknownFrom, problem, outcome, isAccepted } = result;
  const reasons = [
    ...(unknownFrom ? [`unknown from here: ${uncheckedText(unknownFrom)}`] : []),
    ...unchecked.map(uncheckedText),
  ];
  return {
    id: brief.id,
    correlationId: brief.callerId,
    flow: brief.flow,
    verdict,
    step: stepOfResult(result),
    changes: changes.length
      ? changes.map(({ step, kind, path, before, after }) => ({
          step,
          kind,
          path,
          before: plain(before),
          after: plain(after),
        }))
      : undefined,
    reason: problem ?? (reasons.join('; ') || undefined),
    outcome,
    accepted: isAccepted,
  };
}

/** XML has no way to write most control characters. */
const xml = (text: string): string =>
  text
    .replace(/[^\t\n\r\u0020-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu, '\ufffd')
    .replace(/[<>&"\n\r\t]/g, (character) => `&#${character.charCodeAt(0)};`);

/** What was not checked is skipped, or with `isStrict` has failed. */
export function junitText({ replayed }: Batch, isStrict: boolean): string {
  const tagOf = ({ result: { verdict } }: Replayed): string | undefined =>
    verdict === 'same' ? undefined : verdict === 'changed' || isStrict ? 'failure' : 'skipped';
  const counts = (cases: Replayed[]): string =>
    `tests="${cases.length}" failures="${cases.filter((each) => tagOf(each) === 'failure').length}" errors="0" skipped="${cases.filter((each) => tagOf(each) === 'skipped').length}"`;
  const caseOf = (each: Replayed): string => {
    const { brief, result } = each;
    const [tag, lines] = [tagOf(each), resultLines(result, Infinity)];
    const head = `    <testcase classname="${xml(brief.flow)}" name="${xml(joined([brief.callerId, brief.id], ' '))}"`;
    return tag
      ? `${head}><${tag} message="${xml(`${result.verdict}: ${lines[0] ?? ''}`)}">${lines.map(xml).join('\n')}</${tag}></testcase>`
      : `${head}/>`;
  };
  const flows = new Map<string, Replayed[]>();
  for (const each of replayed) getOrAdd(flows, each.brief.flow, () => []).push(each);
  const suites = [...flows].flatMap(([flow, cases]) => [
    `  <testsuite name="${xml(flow)}" ${counts(cases)}>`,
    ...cases.map(caseOf),
    '  </testsuite>',
  ]);
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites name="prose-console replay" ${counts(replayed)}>`,
    ...suites,
    '</testsuites>',
    '',
  ].join('\n');
}
