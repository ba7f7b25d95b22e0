import type { JSX } from 'preact';
import type { Match } from '../../extension/core/features/search/match.js';
import { durationOf, statusWord } from '../../extension/core/model/status.js';
import type { ExecutionBrief } from '../../extension/core/model/summary.js';
import type { Route } from '../../extension/core/present/route.js';
import { warningsText } from '../../extension/core/present/labels.js';
import { formatDuration } from '../../observer/src/protocol/display.js';
import { useActions } from '../actions.js';
import { classes, clockTime } from '../format.js';
import { useHeld, useSaved } from '../hooks.js';
import { Labels, StatusIcon } from './Icon.js';
import { ROW_HEIGHT, VirtualList, type RowProps } from './VirtualList.js';

interface ExecutionListProps {
  label: string;
  executions: (ExecutionBrief & { matches?: Match[] })[];
  showsFlow?: boolean;
  /** Where the back button of an execution that is opened from here leads. */
  back?: Route;
}

/** Executions, each a click or Enter away from its timeline. One that a search found says where, on a second line. */
export function ExecutionList({ label, executions: latest, showsFlow, back }: ExecutionListProps): JSX.Element {
  const { go } = useActions();
  const [held, hover] = useHeld(latest, label);
  // Results only ever grow at the end, which moves nothing.
  const executions = back ? latest : held;
  const [selectedId, select] = useSaved<string | undefined>('executions.selected', undefined, label);
  const hasMatches = executions.some(({ matches }) => matches?.length);
  const open = (index: number): void => {
    const { id, matches } = executions[index]!;
    go({ view: 'timeline', execution: id, row: matches?.find(({ row }) => row?.step !== undefined)?.row, back });
  };
  const row = (index: number): RowProps => {
    const execution = executions[index]!;
    const { status, flow, callerId, runId, isRejected, startedAt, failure, warnings, test, matches = [] } = execution;
    const duration = durationOf(execution);
    return {
      title: failure,
      class: classes(hasMatches && 'has-matches'),
      children: (
        <>
          <StatusIcon status={status} isRejected={isRejected} />
          <span class="clip name">
            {[showsFlow && flow, callerId ?? runId ?? test?.name].filter(Boolean).join('  ') || flow}
          </span>
          <Labels brief={execution} />
          <span class="clip grow dim">{failure ?? (warnings && warningsText(warnings).replaceAll('\n', ' · '))}</span>
          <span class="number">{duration === undefined ? statusWord(execution) : formatDuration(duration)}</span>
          <span class="number dim">{clockTime(startedAt)}</span>
          {hasMatches && (
            <span class="clip matches">
              {matches.map(({ where, text }, at) => (
                <span key={at}>
                  <span class="key">{where}</span> {text}
                  {'   '}
                </span>
              ))}
            </span>
          )}
        </>
      ),
    };
  };
  return (
    <div class="executions" {...hover}>
      <VirtualList
        label={label}
        role="listbox"
        count={executions.length}
        rowHeight={hasMatches ? 2 * ROW_HEIGHT : ROW_HEIGHT}
        selected={executions.findIndex(({ id }) => id === selectedId)}
        selectionKey={selectedId ?? ''}
        onSelect={(index) => select(executions[index]?.id)}
        onClickRow={open}
        onActivate={open}
        row={row}
      />
    </div>
  );
}
