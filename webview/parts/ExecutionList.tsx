import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { ExecutionBrief } from '../../extension/core/api/types.js';
import { formatDuration } from '../../observer/src/protocol/display.js';
import { useActions } from '../actions.js';
import { clockTime } from '../format.js';
import { useHeld } from '../hooks.js';
import { StatusIcon } from './Icon.js';
import { VirtualList } from './VirtualList.js';

interface ExecutionListProps {
  label: string;
  executions: ExecutionBrief[];
  showsFlow?: boolean;
}

/** Executions, each a click or Enter away from its timeline. */
export function ExecutionList({ label, executions: latest, showsFlow }: ExecutionListProps): JSX.Element {
  const { go } = useActions();
  const [executions, hover] = useHeld(latest, label);
  const [selectedId, select] = useState<string>();
  const open = (index: number): void => go({ view: 'timeline', execution: executions[index]!.id });
  return (
    <div class="executions" {...hover}>
      <VirtualList
        label={label}
        role="listbox"
        count={executions.length}
        selected={executions.findIndex(({ id }) => id === selectedId)}
        selectionKey={selectedId ?? ''}
        onSelect={(index) => select(executions[index]?.id)}
        onClickRow={open}
        onActivate={open}
        row={(index) => {
          const { status, flow, callerId, runId, duration, startedAt, failure } = executions[index]!;
          return {
            title: failure,
            children: (
              <>
                <StatusIcon status={status} />
                <span class="clip name">
                  {[showsFlow && flow, callerId ?? runId].filter(Boolean).join('  ') || flow}
                </span>
                <span class="clip grow dim">{failure}</span>
                <span class="number">{status === 'running' ? 'running' : formatDuration(duration)}</span>
                <span class="number dim">{clockTime(startedAt)}</span>
              </>
            ),
          };
        }}
      />
    </div>
  );
}
