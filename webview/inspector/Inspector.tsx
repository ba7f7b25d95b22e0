import type { JSX } from 'preact';
import { useEffect, useMemo } from 'preact/hooks';
import { rowKey, type RowRef } from '../../extension/core/model/row-ref.js';
import { statusWord } from '../../extension/core/model/status.js';
import type { HostAction } from '../../extension/core/panel/messages.js';
import { unpack } from '../../extension/core/panel/packing.js';
import type { Inspection } from '../../extension/core/present/inspection.js';
import { formatDuration, joined } from '../../observer/src/protocol/display.js';
import { useActions } from '../actions.js';
import { useQuery } from '../hooks.js';
import { request } from '../host.js';
import { useVisitState } from '../navigation/history.js';
import { Icon, Notes, StatusIcon } from '../parts/Icon.js';
import { Menu } from '../parts/Menu.js';
import { SourceLink } from '../parts/SourceLink.js';
import { CallView } from './CallView.js';
import { ErrorView } from './ErrorView.js';
import { ValuePane } from './ValuePane.js';
import { ValuePanes } from './ValuePanes.js';
import { Writers, type Question } from './Writers.js';
import { valueNodes } from './nodes.js';

interface InspectorProps {
  /** The execution whose timeline is open. The row may be of a flow that it ran. */
  root: string;
  row: RowRef;
  onSelect: (row: RowRef) => void;
  /** What the host can do with a step. */
  offered: HostAction[];
  showsLineValues: boolean | undefined;
}

const STEP_ACTIONS: [HostAction, icon: string, label: string][] = [
  ['debugReplay', 'debug-alt', 'Debug a replay'],
  ['createTest', 'beaker', 'Create test from step'],
  ['breakOn', 'debug-breakpoint', 'Break on this step'],
  ['rerunFrom', 'debug-rerun', 'Rerun in the app from this step'],
  ['debugFrom', 'debug', 'Debug in the app from this step'],
];

function Logs({ logs }: Pick<Inspection, 'logs'>): JSX.Element {
  return (
    <section class="logs">
      <h4 class="heading">Log</h4>
      {logs.map(({ time, level, text }, index) => (
        <div key={index} class="log-line">
          <span class="number dim">{formatDuration(time)}</span>
          <span class="dim level">{level}</span>
          <span>{text}</span>
        </div>
      ))}
    </section>
  );
}

export function Inspector({ root, row, onSelect, offered, showsLineValues }: InspectorProps): JSX.Element | null {
  const { perform } = useActions();
  const [question, ask] = useVisitState<Question | undefined>('inspector.question', undefined, root);
  const packed = useQuery('inspect', [row], () => [row.execution]).data;
  const inspection = useMemo(() => packed && unpack(packed), [packed]);
  useEffect(() => void request('selecting', row).catch(() => {}), [rowKey(row), row.attempt]);
  if (!inspection) return null;
  const { ref, title, status, duration, notes, attempts, error, extras, logs, call } = inspection;
  const owner = `${rowKey(ref)} ${ref.attempt}`;
  return (
    <section class="inspector" aria-label="Inspector">
      <div class="bar wrap inspector-title">
        <span class="pair">
          <StatusIcon status={status} isRejected={inspection.isRejected} />
          <h3 class={call && 'clip'}>{title}</h3>
        </span>
        <span class="dim grow">
          {joined([
            attempts.length > 1 && `attempt ${ref.attempt! + 1} of ${attempts.length}`,
            statusWord(inspection),
            duration !== undefined && formatDuration(duration),
          ])}
        </span>
        {attempts.length > 1 && (
          <span class="pair wrap" role="group" aria-label="Attempts">
            {attempts.map((attempt, index) => (
              <button
                key={index}
                class="chip"
                aria-pressed={index === ref.attempt}
                title={`Attempt ${index + 1}`}
                onClick={() => onSelect({ ...ref, attempt: index })}
              >
                <StatusIcon status={attempt.status} />
                {index + 1}
              </button>
            ))}
          </span>
        )}
        <span class="pair">
          {offered.includes('toggleLineValues') && ref.step !== undefined && !call && (
            <button
              class="chip"
              aria-pressed={showsLineValues}
              title="Show what each line of the handler computed. This replays the step, which runs code, with no side effects."
              onClick={() => perform('toggleLineValues', ref)}
            >
              <Icon name="symbol-variable" />
              Line values
            </button>
          )}
          <SourceLink target={{ row: ref }} />
          <Menu
            label="Step actions"
            items={STEP_ACTIONS.map(
              ([action, icon, label]) =>
                ref.step !== undefined && offered.includes(action) && { icon, label, run: () => perform(action, ref) },
            )}
          />
        </span>
      </div>
      <div class="inspector-body" key={rowKey(ref)}>
        {question && <Writers question={question} onSelect={onSelect} onClose={() => ask(undefined)} />}
        <Notes notes={notes} />
        {error && <ErrorView error={error} owner={owner} />}
        {extras.map(({ label, value, isWarning }, index) => (
          <ValuePane
            key={index}
            id={`extra-${index}`}
            label={label}
            owner={owner}
            title={
              <h4 class="pair">
                {isWarning && <Icon name="warning" class="is-warning" />}
                {label}
              </h4>
            }
            nodes={valueNodes(value, '')}
            whole={{ value, path: '' }}
          />
        ))}
        {call ? (
          <CallView call={call} owner={owner} isRunning={status === 'running'} onSelect={onSelect} />
        ) : (
          <ValuePanes inspection={inspection} owner={owner} onAsk={ask} />
        )}
        {logs.length > 0 && <Logs logs={logs} />}
      </div>
    </section>
  );
}
