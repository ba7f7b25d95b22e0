import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Change } from '../../extension/core/model/diff.js';
import { STATUS_WORDS } from '../../extension/core/model/status.js';
import type { ExecutionBrief } from '../../extension/core/model/summary.js';
import type { ComparedStep } from '../../extension/core/present/compare.js';
import type { Route } from '../../extension/core/present/route.js';
import { formatDuration, plural, preview } from '../../observer/src/protocol/display.js';
import type { Value } from '../../observer/src/protocol/values.js';
import { useActions } from '../actions.js';
import { classes, clockTime } from '../format.js';
import { useQuery } from '../hooks.js';
import { Token } from '../inspector/Token.js';
import { Icon, IconButton, Labels, StatusIcon } from '../parts/Icon.js';

type CompareRoute = Extract<Route, { view: 'compare' }>;

const FIRST_CHANGES = 4;
/** A smaller difference in time is noise. */
const NOTABLE = { ms: 5, ratio: 1.5 };

const nameOf = ({ callerId, runId, startedAt }: ExecutionBrief): string =>
  [callerId ?? runId, clockTime(startedAt)].filter(Boolean).join(' · ');

function Changes({ changes, more = 0 }: { changes: Change[]; more?: number }): JSX.Element {
  const [isWhole, setWhole] = useState(false);
  const shown = isWhole ? changes : changes.slice(0, FIRST_CHANGES);
  const hidden = changes.length - shown.length + more;
  const cell = (value: Value | undefined): JSX.Element => (
    <td title={value === undefined ? undefined : preview(value, 1000)}>
      {value === undefined ? <span class="token-mark">absent</span> : <Token value={value} room={120} />}
    </td>
  );
  return (
    <>
      {shown.map(({ path, before, after }, index) => (
        <tr key={index} class="difference">
          <th scope="row" class="key">
            {path || 'the whole value'}
          </th>
          {cell(before)}
          {cell(after)}
        </tr>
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

function Side({ side, other, back }: { side: ComparedStep['a']; other?: ComparedStep['a']; back: Route }): JSX.Element {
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
        onClick={() => go({ view: 'timeline', execution: row.execution, row, back })}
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

export function CompareView({ route }: { route: CompareRoute }): JSX.Element | null {
  const { go, openSource } = useActions();
  const { data, isCurrent } = useQuery('compare', [route.b, route.a ?? null], ({ a, b }) => [a?.id ?? '', b.id]);
  if (!data) return isCurrent ? <p class="empty">That execution is no longer kept.</p> : null;
  const { a, b, isNearest, choices, input, steps, parting } = data;
  const heading = (letter: string, brief: ExecutionBrief): JSX.Element => (
    <th scope="col">
      <span class="pair wrap">
        <strong>{letter}</strong>
        <StatusIcon status={brief.status} />
        <button class="link clip" onClick={() => go({ view: 'timeline', execution: brief.id, back: route })}>
          {nameOf(brief)}
        </button>
        <Labels brief={brief} />
      </span>
    </th>
  );
  return (
    <section class="fill compare" aria-label="Compare">
      <div class="bar wrap">
        <span class="pair grow">
          <IconButton
            icon="arrow-left"
            label="Back to the timeline"
            onClick={() => go({ view: 'timeline', execution: b.id })}
          />
          <h2>Compare {b.flow}</h2>
        </span>
        {a && (
          <span class="pair">
            <select
              aria-label="Execution A"
              value={a.id}
              onChange={({ currentTarget }) => go({ ...route, a: currentTarget.value })}
            >
              {[a, ...choices.filter(({ id }) => id !== a.id)].map((choice) => (
                <option key={choice.id} value={choice.id}>
                  {`A: ${nameOf(choice)} · ${choice === a && isNearest ? 'most similar success' : STATUS_WORDS[choice.status]}`}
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
        <Icon name="git-branch" class="is-info" />
        {parting.text}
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
                  {input.length ? plural(input.length, 'difference') : 'the same'}
                </td>
              </tr>
              <Changes changes={input} />
            </tbody>
            {steps.map((step, index) => (
              <tbody key={index} class={classes(index === parting.step && 'parting')}>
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
                      {index === parting.step && <span class="tag">they part here</span>}
                    </span>
                  </th>
                  <Side side={step.a} back={route} />
                  <Side side={step.b} other={step.a} back={route} />
                </tr>
                <Changes changes={step.changes} more={step.moreChanges} />
              </tbody>
            ))}
          </table>
        </div>
      )}
    </section>
  );
}
