import type { JSX } from 'preact';
import type { Match } from '../../extension/core/features/search/match.js';
import { durationOf, statusWord } from '../../extension/core/model/status.js';
import type { ExecutionBrief } from '../../extension/core/model/summary.js';
import type { ListedExecution } from '../../extension/core/present/execution-list.js';
import { warningsText } from '../../extension/core/present/labels.js';
import { formatDuration, joined, plural } from '../../observer/src/protocol/display.js';
import { useActions } from '../actions.js';
import { classes, clockTime, oneLine, px } from '../format.js';
import { useVisitState } from '../navigation/history.js';
import { Icon, Labels, StatusIcon } from './Icon.js';
import { ROW_HEIGHT, VirtualList, type RowProps } from './VirtualList.js';

type Row = ExecutionBrief & Partial<ListedExecution> & { matches?: Match[]; isUnfolded?: boolean };

interface ExecutionListProps {
  label: string;
  executions: Row[];
  showsFlow?: boolean;
  selectedId: string | undefined;
  onSelect: (id: string | undefined) => void;
  /** Folds or unfolds the flows that an execution ran. */
  onToggle?: (id: string) => void;
  onScroll?: (top: number) => void;
  onNearEnd?: () => void;
}

const TWO_LINES = 40;
const INDENT = 18;

export const useSelectedExecution = (owner: string): [string | undefined, (id: string | undefined) => void] =>
  useVisitState<string | undefined>('executions.selected', undefined, owner);

/** Where a search found it, or else what it was about. */
function SecondLine({ row: { matches = [], about, depth = 0 } }: { row: Row }): JSX.Element {
  return (
    <span class={classes('clip second-line', !matches.length && 'dim')} style={{ marginLeft: px(INDENT * depth) }}>
      {matches.map(({ where, text }, at) => (
        <span key={at} class="match">
          <span class="key">{where}</span> {oneLine(text)}{' '}
        </span>
      ))}
      {!matches.length && about}
    </span>
  );
}

/** Executions, each a click or Enter away from its timeline. */
export function ExecutionList(props: ExecutionListProps): JSX.Element {
  const { label, executions, showsFlow, selectedId, onSelect, onToggle, onScroll, onNearEnd } = props;
  const { go } = useActions();
  const hasTwoLines = executions.some(({ matches, about }) => matches?.length || about !== undefined);
  const selected = executions.findIndex(({ id }) => id === selectedId);
  const open = (index: number): void => {
    const { id, matches } = executions[index]!;
    go({ view: 'timeline', execution: id, row: matches?.find(({ row }) => row?.step !== undefined)?.row });
  };
  const onKey = ({ key, altKey }: KeyboardEvent): boolean => {
    const current = executions[selected];
    const isToggle = !altKey && key === (current?.isUnfolded ? 'ArrowLeft' : 'ArrowRight');
    if (isToggle && current?.children) onToggle?.(current.id);
    if (key === 'ArrowLeft' && !altKey && current?.depth)
      onSelect(executions.findLast(({ depth }, at) => at < selected && !depth)?.id);
    if (key === 'Escape') onSelect(undefined);
    return isToggle || key === 'Escape';
  };
  const row = (index: number): RowProps => {
    const execution = executions[index]!;
    const { id, status, flow, callerId, runId, isRejected, startedAt, failure, warnings, test } = execution;
    const { children = 0, failedChildren = 0, depth = 0, isUnfolded } = execution;
    const duration = durationOf(execution);
    const name = callerId ?? runId ?? test?.name;
    const trouble = failure ?? (warnings && warningsText(warnings).replaceAll('\n', ' · '));
    const toggle = (event: MouseEvent): void => {
      event.stopPropagation();
      onToggle?.(id);
    };
    return {
      title: joined([flow, name, trouble], '\n'),
      class: classes(hasTwoLines && 'two-lines'),
      children: (
        <>
          {depth > 0 && <span class="indent" style={{ width: px(INDENT * depth - 6) }} />}
          <StatusIcon status={status} isRejected={isRejected} />
          {(showsFlow || name === undefined) && <span class="clip name">{flow} </span>}
          {name !== undefined && <span class="clip name caller">{name}</span>}
          <Labels brief={execution} />
          {onToggle && children > 0 && (
            <span class="fold" title="The flows that it ran (Right and Left)" onClick={toggle}>
              <Icon name={isUnfolded ? 'chevron-down' : 'chevron-right'} />
              {plural(children, 'flow')}
              {failedChildren > 0 && `, ${failedChildren} failed`}
            </span>
          )}
          <span class="clip grow dim">{trouble && oneLine(trouble)}</span>
          <span class="number">{duration === undefined ? statusWord(execution) : formatDuration(duration)}</span>
          <span class="number dim">{clockTime(startedAt)}</span>
          {hasTwoLines && <SecondLine row={execution} />}
        </>
      ),
    };
  };
  return (
    <div class="executions">
      <VirtualList
        label={label}
        role="listbox"
        count={executions.length}
        rowHeight={hasTwoLines ? TWO_LINES : ROW_HEIGHT}
        selected={selected}
        selectionKey={selectedId ?? ''}
        onSelect={(index) => onSelect(executions[index]?.id)}
        onClickRow={open}
        onActivate={open}
        onKey={onKey}
        onScroll={onScroll}
        onNearEnd={onNearEnd}
        row={row}
      />
    </div>
  );
}
