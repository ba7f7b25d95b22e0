import type { JSX } from 'preact';
import { rowKey, type RowRef } from '../../extension/core/model/row-ref.js';
import type { HostAction, Overview } from '../../extension/core/panel/messages.js';
import type { Route } from '../../extension/core/present/route.js';
import type { Trace } from '../../extension/core/present/trace.js';
import { useActions } from '../actions.js';
import { useQuery } from '../hooks.js';
import { Inspector } from '../inspector/Inspector.js';
import { adjust } from '../navigation/history.js';
import { Split } from '../parts/Split.js';
import { ROW_HEIGHT } from '../parts/VirtualList.js';
import { Timeline } from './Timeline.js';
import { TraceHeader } from './TraceHeader.js';
import { Warnings } from './Warnings.js';

type TimelineRoute = Extract<Route, { view: 'timeline' }>;

interface TimelineViewProps {
  route: TimelineRoute;
  overview: Overview;
}

/** Room for the axis, and for a few steps to arrive without moving the inspector. */
function wantedHeight({ rows, brief }: Trace): number {
  let groupDepth = Infinity;
  const unfolded = rows.filter(({ kind, depth }) => {
    if (depth <= groupDepth) groupDepth = kind === 'repeats' ? depth : Infinity;
    return depth <= groupDepth;
  });
  return (
    (Math.max(unfolded.length, brief.status === 'running' || unfolded.length < rows.length ? 8 : 3) + 1.6) * ROW_HEIGHT
  );
}

function selectedRef({ rows, focus, brief }: Trace, { row, step }: TimelineRoute): RowRef {
  if (row && rows.some((candidate) => rowKey(candidate.ref) === rowKey(row))) return row;
  return (
    rows.find((candidate) => candidate.depth === 1 && candidate.ref.execution === brief.id && candidate.name === step)
      ?.ref ?? focus
  );
}

export function TimelineView({ route, overview }: TimelineViewProps): JSX.Element | null {
  const { execution = '' } = route;
  const { go } = useActions();
  const {
    data: trace,
    isCurrent,
    error,
  } = useQuery('trace', [execution, Boolean(route.withRelated)], (latest) =>
    latest.rows.filter((row) => row.kind === 'flow').map((row) => row.ref.execution),
  );
  if (!trace) {
    return !isCurrent || overview.isLoading ? null : (
      <div class="empty">
        <h2>{error ? 'This execution cannot be shown' : `No execution has the id ${execution}`}</h2>
        <p>
          {error ?? 'If it has yet to run, it will appear here. Otherwise the id is wrong, or it has left the history.'}
        </p>
        <button class="primary" onClick={() => go({ view: 'executions' })}>
          Show all executions
        </button>
      </div>
    );
  }
  const isRecordedProse = trace.isProse && !trace.brief.isReplay;
  const canReplay = overview.canReplay && isRecordedProse;
  const isOffered = (action: HostAction): boolean => {
    if (action === 'debugReplay' || action === 'toggleLineValues') return canReplay;
    if (action === 'breakOn') return true;
    // The rest run in the app, and a test's process has ended by now.
    return isRecordedProse && (action === 'createTest' || !trace.brief.isTest);
  };
  const offered = overview.actions.filter(isOffered);
  const selected = selectedRef(trace, route);
  const select = (row: RowRef): void => adjust({ ...route, execution: trace.brief.id, row });
  return (
    <>
      <TraceHeader trace={trace} route={route} offered={offered} canReplay={canReplay} />
      <Warnings key={trace.brief.id} warnings={trace.warnings} onSelect={select} />
      <Split
        name="timeline"
        wantedHeight={wantedHeight(trace)}
        top={<Timeline trace={trace} selected={selected} onSelect={select} />}
        bottom={
          <Inspector
            root={trace.brief.id}
            row={selected}
            onSelect={select}
            offered={offered}
            showsLineValues={overview.showsLineValues}
          />
        }
      />
    </>
  );
}
