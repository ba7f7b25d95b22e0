import type { JSX } from 'preact';
import { STATUS_WORDS, type Trace } from '../../extension/core/api/types.js';
import { formatDuration } from '../../observer/src/protocol/display.js';
import { useActions } from '../actions.js';
import { clockTime } from '../format.js';
import { Icon, IconButton, Notes, StatusIcon } from '../parts/Icon.js';

export function TraceHeader({ trace: { brief, process, notes, parent, run } }: { trace: Trace }): JSX.Element {
  const { go } = useActions();
  return (
    <div class="trace-header">
      <div class="bar wrap">
        <span class="pair">
          <IconButton icon="arrow-left" label="Latest executions" onClick={() => go({ view: 'timeline' })} />
          <h2>{brief.flow}</h2>
        </span>
        <span class="pair">
          <StatusIcon status={brief.status} />
          <span aria-hidden="true">{STATUS_WORDS[brief.status]}</span>
        </span>
        {brief.status !== 'running' && <span>{formatDuration(brief.duration)}</span>}
        {brief.callerId !== undefined && <code title="Correlation id">{brief.callerId}</code>}
        <span class="dim grow">
          {clockTime(brief.startedAt)} · {process}
        </span>
      </div>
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
          Durable run <code>{brief.runId}</code>
          {run.length > 1 &&
            run.map((other, index) => (
              <button
                key={other.id}
                class="chip"
                aria-pressed={other.id === brief.id}
                title={`Started ${clockTime(other.startedAt)}`}
                onClick={() => go({ view: 'timeline', execution: other.id })}
              >
                <StatusIcon status={other.status} />
                call {index + 1}
              </button>
            ))}
        </p>
      )}
      <Notes notes={notes} />
    </div>
  );
}
