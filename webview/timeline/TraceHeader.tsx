import type { JSX } from 'preact';
import { durationOf, statusWord } from '../../extension/core/model/status.js';
import type { HostAction } from '../../extension/core/panel/messages.js';
import type { Route } from '../../extension/core/present/route.js';
import type { Trace } from '../../extension/core/present/trace.js';
import { testText } from '../../extension/core/present/labels.js';
import { formatDuration, plural } from '../../observer/src/protocol/display.js';
import { useActions } from '../actions.js';
import { clockTime } from '../format.js';
import { Icon, Labels, Notes, StatusIcon } from '../parts/Icon.js';
import { Menu } from '../parts/Menu.js';
import { ReplayButton } from '../replay/ReplayButton.js';

interface TraceHeaderProps {
  trace: Trace;
  route: Extract<Route, { view: 'timeline' }>;
  offered: HostAction[];
  canReplay: boolean;
}

function TraceActions({
  trace: { brief, isPinned, rerunOf },
  offered,
  canReplay,
}: Omit<TraceHeaderProps, 'route'>): JSX.Element {
  const { go, perform, pin, exportTrace, copyPrompt, replay } = useActions();
  const execution = brief.id;
  return (
    <span class="pair trace-actions">
      {canReplay && <ReplayButton what="it" onClick={() => replay({ execution })} />}
      <button
        class="chip"
        title={`Compare it with ${rerunOf ? 'the execution that it repeats' : 'the most similar success'}`}
        onClick={() => go({ view: 'compare', b: execution, a: rerunOf?.id })}
      >
        <Icon name="git-compare" />
        Compare
      </button>
      <Menu
        label="More actions"
        items={[
          offered.includes('rerun') && {
            icon: 'debug-rerun',
            label: 'Rerun in the app, with side effects',
            run: () => perform('rerun', { execution }),
          },
          offered.includes('rerunEdited') && {
            icon: 'edit',
            label: 'Rerun in the app with edited input',
            run: () => perform('rerunEdited', { execution }),
          },
          offered.includes('createTest') && {
            icon: 'beaker',
            label: 'Create test from execution',
            run: () => perform('createTest', { execution }),
          },
          { icon: 'comment', label: 'Copy as prompt', run: () => copyPrompt(execution) },
          { icon: 'export', label: 'Export as a trace file', run: () => exportTrace({ execution }) },
          isPinned !== undefined && {
            icon: 'pin',
            label: isPinned ? 'Unpin' : 'Pin, to keep it',
            run: () => pin(execution, !isPinned),
          },
        ]}
      />
    </span>
  );
}

export function TraceHeader({ trace, route, offered, canReplay }: TraceHeaderProps): JSX.Element {
  const { brief, process, notes, parent, run, related, isPinned, rerunOf } = trace;
  const { withRelated } = route;
  const { go } = useActions();
  const duration = durationOf(brief);
  return (
    <div class="trace-header">
      <div class="bar wrap">
        <h2>{brief.flow}</h2>
        <span class="pair">
          <StatusIcon status={brief.status} isRejected={brief.isRejected} />
          <span aria-hidden="true">{statusWord(brief)}</span>
        </span>
        {duration !== undefined && <span>{formatDuration(duration)}</span>}
        {brief.callerId !== undefined && <code title="Correlation id">{brief.callerId}</code>}
        <Labels brief={{ ...brief, isRejected: false, warnings: undefined }} />
        {isPinned && (
          <span class="tag" title="It is never evicted">
            pinned
          </span>
        )}
        <span class="dim grow">
          {clockTime(brief.startedAt)} · {process}
        </span>
        <TraceActions trace={trace} offered={offered} canReplay={canReplay} />
      </div>
      {brief.test?.name !== undefined && (
        <p class="note">
          <Icon name="beaker" class={brief.test.passed === false ? 'is-failed' : undefined} />
          <span class="clip" title={brief.test.file}>
            {testText(brief.test)}
          </span>
        </p>
      )}
      {rerunOf && (
        <p class="note">
          <Icon name={brief.isReplay ? 'play' : 'debug-rerun'} />A {brief.isReplay ? 'replay' : 'rerun'} of
          <button class="link" onClick={() => go({ view: 'timeline', execution: rerunOf.id })}>
            the execution of {clockTime(rerunOf.startedAt)}
          </button>
        </p>
      )}
      {related > 1 && (
        <p class="note wrap">
          <Icon name="link" />
          {plural(related, 'execution')} share this correlation id.
          <button class="link" onClick={() => go({ ...route, withRelated: !withRelated })}>
            {withRelated ? 'Show this one alone' : 'Show them on one timeline'}
          </button>
        </p>
      )}
      {parent && (
        <p class="note">
          <Icon name="type-hierarchy-super" />
          Run by{' '}
          <button class="link" onClick={() => go({ view: 'timeline', execution: parent.id })}>
            {parent.flow}
          </button>
        </p>
      )}
      {brief.runId !== undefined && (
        <p class="note wrap">
          <Icon name="database" />
          {trace.isProse ? 'Durable run' : 'Run'} <code>{brief.runId}</code>
          {run.length > 1 &&
            run.map((other, index) => (
              <button
                key={other.id}
                class="chip"
                aria-pressed={other.id === brief.id}
                title={`Started ${clockTime(other.startedAt)}`}
                onClick={() => go({ view: 'timeline', execution: other.id })}
              >
                <StatusIcon status={other.status} isRejected={other.isRejected} />
                call {index + 1}
              </button>
            ))}
        </p>
      )}
      <Notes notes={notes} />
    </div>
  );
}
