import { Fragment, type JSX } from 'preact';
import { useState } from 'preact/hooks';
import { STATUS_WORDS } from '../../extension/core/model/status.js';
import type { ExecutionBrief } from '../../extension/core/model/summary.js';
import type { ChangeList, ComparedSide, Ending } from '../../extension/core/present/compare.js';
import type { Route } from '../../extension/core/present/route.js';
import { formatDuration, joined, plural, preview } from '../../observer/src/protocol/display.js';
import type { Value } from '../../observer/src/protocol/values.js';
import { useActions } from '../actions.js';
import { aboutInMenu, classes, clockTime } from '../format.js';
import { useQuery } from '../hooks.js';
import { Token } from '../inspector/Token.js';
import { Icon, IconButton, Labels, StatusIcon } from '../parts/Icon.js';

type CompareRoute = Extract<Route, { view: 'compare' }>;

const FIRST_CHANGES = 4;
const VERDICT_ICONS = { same: 'check', different: 'git-branch', undecided: 'question' };
/** A smaller difference in time is noise. */
const NOTABLE = { ms: 5, ratio: 1.5 };

const nameOf = ({ callerId, runId, startedAt, isReplay }: ExecutionBrief): string =>
  joined([callerId ?? runId, isReplay ? 'the code now' : clockTime(startedAt)]);

/** A difference in a call has a path such as `POST /charges › sent.body`. A `›` within a quoted key does not count. */
function splitPath(whole: string): { call?: string; path: string } {
  const [, call, path = whole] = /^(.*) › ((?:[^"]|"(?:[^"\\]|\\.)*")*)$/.exec(whole) ?? [];
  return { call, path };
}

function Changes({ list: { changes, moreChanges } }: { list: ChangeList }): JSX.Element {
  const [isWhole, setWhole] = useState(false);
  const shown = (isWhole ? changes : changes.slice(0, FIRST_CHANGES)).map((change) => ({
    ...change,
    ...splitPath(change.path),
  }));
  const hidden = changes.length - shown.length + moreChanges;
  const cell = (value: Value | undefined): JSX.Element => (
    <td title={value === undefined ? undefined : preview(value, 1000)}>
      {value === undefined ? <span class="token-mark">absent</span> : <Token value={value} room={120} />}
    </td>
  );
  return (
    <>
      {shown.map(({ kind, call, path, from, before, after }, index) => (
        <Fragment key={index}>
          {call !== undefined && call !== shown[index - 1]?.call && (
            <tr class="difference">
              <th colSpan={3} class="clip dim" title={call}>
                {call}
              </th>
            </tr>
          )}
          <tr class={classes('difference', call !== undefined && 'of-call')}>
            <th scope="row" class="key">
              {path || 'the whole value'}
            </th>
            {kind === 'moved' ? <td class="dim">at {from}</td> : cell(before)}
            {cell(after)}
          </tr>
        </Fragment>
      ))}
      {hidden > 0 && (
        <tr class="difference">
          <th colSpan={3}>
            <button class="link" disabled={isWhole} onClick={() => setWhole(true)}>
              {plural(hidden, 'more difference')}
            </button>
          </th>
        </tr>
      )}
    </>
  );
}

function Side({ side, other }: { side?: ComparedSide; other?: ComparedSide }): JSX.Element {
  const { go } = useActions();
  if (!side) return <td class="dim">absent</td>;
  const { row, status, duration, retries, error } = side;
  const times = [duration ?? NaN, other?.duration ?? NaN] as const;
  const gap = times[0] - times[1];
  const isNotable = Math.abs(gap) > NOTABLE.ms && Math.max(...times) > NOTABLE.ratio * Math.min(...times);
  return (
    <td>
      <button
        class="pair wrap"
        title="Show it in its timeline"
        onClick={() => go({ view: 'timeline', execution: row.execution, row })}
      >
        <StatusIcon status={status} />
        {duration === undefined ? <span aria-hidden="true">{STATUS_WORDS[status]}</span> : formatDuration(duration)}
        {retries > 0 && <span class="dim">{plural(retries, 'retry', 'retries')}</span>}
        {isNotable && <span class="tag">{`${gap > 0 ? '+' : '−'}${formatDuration(Math.abs(gap))}`}</span>}
      </button>
      {error && (
        <div class="thrown" title={error}>
          {error}
        </div>
      )}
    </td>
  );
}

function EndingCell({ ending: { row, status, text } }: { ending: Ending }): JSX.Element {
  const { go } = useActions();
  return (
    <td>
      <button
        class="pair"
        title="Show it in its timeline"
        onClick={() => go({ view: 'timeline', execution: row.execution, row })}
      >
        <StatusIcon status={status} />
        <span aria-hidden="true">{STATUS_WORDS[status]}</span>
      </button>
      {text !== STATUS_WORDS[status] && (
        <div class="thrown" title={text}>
          {text}
        </div>
      )}
    </td>
  );
}

export function CompareView({ route }: { route: CompareRoute }): JSX.Element | null {
  const { go, openSource } = useActions();
  const { data, isCurrent } = useQuery('compare', [route.b, route.a ?? null], ({ a, b }) => [a?.id ?? '', b.id]);
  if (!data) return isCurrent ? <p class="empty">That execution is no longer kept.</p> : null;
  const { a, b, isNearest, choices, input, steps, moreSteps, ending, verdict } = data;
  const heading = (letter: string, brief: ExecutionBrief): JSX.Element => (
    <th scope="col">
      <span class="pair wrap">
        <strong>{letter}</strong>
        <StatusIcon status={brief.isReplay && ending ? ending.b.status : brief.status} isRejected={brief.isRejected} />
        <button class="link clip" onClick={() => go({ view: 'timeline', execution: brief.id })}>
          {nameOf(brief)}
        </button>
        <Labels brief={brief} />
      </span>
    </th>
  );
  return (
    <section class="fill compare" aria-label="Compare">
      <div class="bar wrap">
        <h2 class="grow">Compare {b.flow}</h2>
        {a && !b.isReplay && (
          <span class="pair">
            <select
              aria-label="Execution A"
              value={a.id}
              onChange={({ currentTarget }) => go({ ...route, a: currentTarget.value })}
            >
              {[a, ...choices.filter(({ id }) => id !== a.id)].map((choice) => (
                <option key={choice.id} value={choice.id}>
                  {joined([
                    `A: ${nameOf(choice)}`,
                    choice === a && isNearest ? 'most similar success' : STATUS_WORDS[choice.status],
                    aboutInMenu(choice),
                  ])}
                </option>
              ))}
            </select>
            <IconButton
              icon="arrow-swap"
              label="Swap A and B"
              onClick={() => go({ view: 'compare', a: b.id, b: a.id })}
            />
          </span>
        )}
      </div>
      <p class="note" role="status">
        <Icon name={VERDICT_ICONS[verdict.kind]} class="is-info" />
        {verdict.text}
      </p>
      {a && (
        <div class="scroll">
          <table aria-label="Steps of both executions">
            <thead>
              <tr>
                <th scope="col">Step</th>
                {heading('A', a)}
                {heading('B', b)}
              </tr>
            </thead>
            <tbody>
              <tr>
                <th scope="row">Input</th>
                <td colSpan={2} class="dim">
                  {input.text ?? plural(input.changes.length + input.moreChanges, 'difference')}
                </td>
              </tr>
              <Changes list={input} />
            </tbody>
            {steps.map((step, index) => (
              <tbody key={index} class={classes(index === verdict.step && 'first-difference')}>
                <tr>
                  <th scope="row">
                    <span class="pair wrap">
                      <button
                        class="link clip"
                        title={`Open the source of ${step.name}`}
                        onClick={() => openSource({ row: (step.b ?? step.a)!.row })}
                      >
                        {step.name}
                      </button>
                      {index === verdict.step && <span class="tag">differs here</span>}
                    </span>
                  </th>
                  <Side side={step.a} />
                  <Side side={step.b} other={step.a} />
                </tr>
                <Changes list={step} />
                {step.children.map((child, position) => (
                  <tr key={position}>
                    <td colSpan={3} class="child">
                      {child.text}{' '}
                      {child.a !== undefined && child.b !== undefined && (
                        <button class="link" onClick={() => go({ view: 'compare', a: child.a, b: child.b ?? '' })}>
                          Compare them
                        </button>
                      )}
                    </td>
                  </tr>
                ))}
              </tbody>
            ))}
            {ending && (
              <tbody class={classes(verdict.step === undefined && ending.changes.length > 0 && 'first-difference')}>
                {moreSteps > 0 && (
                  <tr>
                    <td colSpan={3} class="dim">
                      {plural(moreSteps, 'more step')} compared, and not listed
                    </td>
                  </tr>
                )}
                <tr>
                  <th scope="row">Outcome</th>
                  <EndingCell ending={ending.a} />
                  <EndingCell ending={ending.b} />
                </tr>
                <Changes list={ending} />
              </tbody>
            )}
          </table>
        </div>
      )}
    </section>
  );
}
