import type { JSX } from 'preact';
import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import { rowKey, type RowRef } from '../../extension/core/model/row-ref.js';
import { STATUS_WORDS } from '../../extension/core/model/status.js';
import type { TraceRow } from '../../extension/core/present/trace-row.js';
import type { Trace } from '../../extension/core/present/trace.js';
import { formatDuration, plural } from '../../observer/src/protocol/display.js';
import { useActions } from '../actions.js';
import { classes, px, tickLabel, ticksBetween } from '../format.js';
import { useSize } from '../hooks.js';
import { useVisitState } from '../navigation/history.js';
import { Icon, IconButton, StatusIcon } from '../parts/Icon.js';
import { VirtualList, type RowProps } from '../parts/VirtualList.js';
import { handleTreeKey, toggled } from '../parts/tree-keys.js';
import { Bars, percent } from './Bars.js';
import { pan, shareOf, zoom, type Viewport } from './viewport.js';

interface TimelineProps {
  trace: Trace;
  selected: RowRef;
  onSelect: (row: RowRef) => void;
}

type VisibleRow = TraceRow & { isExpanded?: boolean };

const TICK_WIDTH = 64;
const LEAST_ROOM = 0.3;
const FRAME_MS = 50;
const WORDED: TraceRow['status'][] = [
  'skipped',
  'notReached',
  'doneEarlier',
  'exited',
  'waiting',
  'cancelled',
  'interrupted',
  'unknown',
];

/** Repeats start folded, and all else open. `toggledKeys` are the rows that the user has turned the other way. */
function visibleRows(rows: TraceRow[], toggledKeys: string[], selectedKey: string): VisibleRow[] {
  const selectedAt = rows.findIndex(({ ref }) => rowKey(ref) === selectedKey);
  const holderAt = rows.findLastIndex(({ depth }, at) => at < selectedAt && depth < rows[selectedAt]!.depth);
  let hiddenBelow = Infinity;
  return rows.flatMap((row, index) => {
    if (row.depth > hiddenBelow) return [];
    const hasChildren = (rows[index + 1]?.depth ?? 0) > row.depth;
    const isToggled = toggledKeys.includes(rowKey(row.ref));
    const isOpen = row.kind === 'repeats' ? isToggled || index === holderAt : !isToggled;
    const isExpanded = hasChildren ? isOpen : undefined;
    hiddenBelow = isExpanded === false ? row.depth : Infinity;
    return [{ ...row, isExpanded }];
  });
}

/** The trace's own time, which moves on for as long as a bar is growing. */
function useNow(trace: Trace, isGrowing: boolean): number {
  const receivedAt = useMemo(() => performance.now(), [trace]);
  const [, redraw] = useState({});
  useEffect(() => {
    const timer = isGrowing ? setInterval(() => redraw({}), FRAME_MS) : undefined;
    return () => clearInterval(timer);
  }, [isGrowing]);
  return isGrowing ? trace.elapsed + performance.now() - receivedAt : 0;
}

export function Timeline({ trace, selected, onSelect }: TimelineProps): JSX.Element {
  const { openSource } = useActions();
  const [collapsed, setCollapsed] = useVisitState<string[]>('timeline.collapsed', [], trace.brief.id);
  const [zoomed, setZoomed] = useVisitState<Viewport | undefined>('timeline.viewport', undefined, trace.brief.id);
  const selectedKey = rowKey(selected);
  const selectedCall = selected.span === undefined ? '' : selectedKey;
  const rows = useMemo(() => visibleRows(trace.rows, collapsed, selectedCall), [trace, collapsed.join(), selectedCall]);
  const hasCalls = useMemo(() => trace.rows.some(({ kind }) => kind === 'call'), [trace]);
  const { lastTime, isGrowing } = useMemo(() => {
    const bars = trace.rows.flatMap((row) => row.bars);
    return {
      lastTime: bars.reduce((last, bar) => Math.max(last, bar.end ?? bar.start), 0.01),
      isGrowing: bars.some((bar) => bar.end === undefined),
    };
  }, [trace]);
  const now = useNow(trace, isGrowing);
  const extent = Math.max(lastTime, now);
  const viewport = zoomed ?? { from: 0, to: extent };
  const axis = useRef<HTMLDivElement>(null);
  const { width } = useSize(axis);
  const ticks = ticksBetween(viewport.from, viewport.to, width / TICK_WIDTH);
  const selectedIndex = useMemo(() => rows.findIndex((row) => rowKey(row.ref) === selectedKey), [rows, selectedKey]);

  const select = (index: number): void => onSelect(rows[index]!.ref);
  const toggle = (index: number): void => {
    const { ref, kind, isExpanded } = rows[index]!;
    const key = rowKey(ref);
    // A group stays open for as long as the selection is inside it.
    const isClosingGroup = kind === 'repeats' && isExpanded;
    if (isClosingGroup) select(index);
    setCollapsed(isClosingGroup ? collapsed.filter((each) => each !== key) : toggled(collapsed, key));
  };
  const zoomBy = (factor: number): void => {
    const start = rows[selectedIndex]?.bars[0]?.start;
    const anchor = start === undefined ? 0.5 : shareOf(start, viewport);
    setZoomed(zoom(viewport, factor, anchor < 0 || anchor > 1 ? 0.5 : anchor, extent));
  };
  const panBy = (share: number): void => setZoomed(pan(viewport, share, extent));
  const onKey = ({ key, shiftKey, ctrlKey, metaKey, altKey }: KeyboardEvent): boolean => {
    if (ctrlKey || metaKey || altKey) return false;
    if (key === '+' || key === '=' || key === '-') zoomBy(key === '-' ? 0.5 : 2);
    else if (key === '0') setZoomed(undefined);
    else if (shiftKey && (key === 'ArrowLeft' || key === 'ArrowRight')) panBy(key === 'ArrowLeft' ? -0.2 : 0.2);
    else return handleTreeKey(key, rows, selectedIndex, toggle, select);
    return true;
  };
  const shareAt = (x: number): number => (x - axis.current!.getBoundingClientRect().left) / width;
  const onWheel = (event: WheelEvent): void => {
    if (event.ctrlKey || event.metaKey)
      setZoomed(zoom(viewport, Math.exp(-event.deltaY / 200), Math.max(0, shareAt(event.clientX)), extent));
    else if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY))
      panBy((event.deltaX || event.deltaY) / width);
    else return;
    event.preventDefault();
  };
  const drag = useRef<{ x: number; viewport: Viewport }>(undefined);
  const onPointerDown = ({ clientX }: PointerEvent): void =>
    void (drag.current =
      zoomed && shareAt(clientX) >= 0 && shareAt(clientX) <= 1 ? { x: clientX, viewport } : undefined);
  const onPointerMove = ({ buttons, clientX }: PointerEvent): void => {
    if (buttons === 1 && drag.current)
      setZoomed(pan(drag.current.viewport, (drag.current.x - clientX) / width, extent));
  };

  const row = (index: number): RowProps => {
    const { ref, depth, name, kind, status, isRejected, bars, duration, retries, notes, isExpanded } = rows[index]!;
    const time = status === 'running' ? now - (bars[0]?.start ?? now) : duration;
    const remarks = [...(WORDED.includes(status) ? [{ text: STATUS_WORDS[status], isWarning: false }] : []), ...notes];
    const endShare = shareOf(bars.at(-1)?.end ?? (bars.length ? now : viewport.from), viewport);
    const startShare = shareOf(bars[0]?.start ?? viewport.from, viewport);
    // Remarks go on whichever side of the bars has more room, and over their end if neither has enough.
    const place =
      1 - endShare >= startShare || startShare < LEAST_ROOM
        ? { left: `min(${percent(Math.max(0, endShare))}, calc(100% - 120px))` }
        : { right: percent(Math.max(0, 1 - startShare)) };
    const only =
      (action: () => void) =>
      (event: MouseEvent): void => {
        event.stopPropagation();
        action();
      };
    return {
      class: classes(`kind-${kind}`, !bars.length && 'is-absent'),
      'aria-level': depth + 1,
      'aria-expanded': isExpanded,
      children: (
        <>
          <span class="names" style={{ paddingLeft: px(2 + 10 * depth) }}>
            <span class="twistie" onClick={isExpanded === undefined ? undefined : only(() => toggle(index))}>
              {isExpanded !== undefined && <Icon name={isExpanded ? 'chevron-down' : 'chevron-right'} />}
            </span>
            <StatusIcon status={status} isRejected={isRejected} />
            <span class="clip name" title={name}>
              {name}
            </span>
            {retries > 0 && (
              <span
                class="retries"
                role="img"
                aria-label={plural(retries, 'retry', 'retries')}
                title={plural(retries, 'retry', 'retries')}
              >
                <Icon name="debug-restart" />
                {retries}
              </span>
            )}
            <span
              class="row-action"
              aria-hidden="true"
              title="Open the source (Enter)"
              onClick={() => openSource({ row: ref })}
            >
              <Icon name="go-to-file" />
            </span>
          </span>
          <span class="track">
            {ticks.values.map((tick) => (
              <span key={tick} class="gridline" style={{ left: percent(shareOf(tick, viewport)) }} />
            ))}
            <Bars
              bars={bars}
              viewport={viewport}
              now={now}
              onPickAttempt={(attempt) => onSelect({ ...ref, attempt })}
            />
            {remarks.length > 0 && (
              <span class="remarks" style={place} title={remarks.map((note) => note.text).join(', ')}>
                {remarks.some((note) => note.isWarning) && <Icon name="warning" class="is-warning" />}
                <span class="clip">{remarks.map((note) => note.text).join(' · ')}</span>
              </span>
            )}
          </span>
          <span class="number duration">{time === undefined ? '' : formatDuration(time)}</span>
        </>
      ),
    };
  };

  return (
    <div
      class={classes('timeline', zoomed && 'is-zoomed', hasCalls && 'has-calls')}
      onWheel={onWheel}
      onPointerDown={onPointerDown}
      onPointerMove={onPointerMove}
    >
      <div class="axis-row">
        <span class="names">
          <IconButton icon="zoom-in" label="Zoom in (+, or Ctrl and the wheel)" onClick={() => zoomBy(2)} />
          <IconButton icon="zoom-out" label="Zoom out (-)" onClick={() => zoomBy(0.5)} isDisabled={!zoomed} />
          <IconButton
            icon="screen-full"
            label="Show the whole trace (0)"
            onClick={() => setZoomed(undefined)}
            isDisabled={!zoomed}
          />
        </span>
        <div class="axis" ref={axis} aria-hidden="true">
          {ticks.values.map((tick) => (
            <span key={tick} style={{ left: percent(shareOf(tick, viewport)) }}>
              {tickLabel(tick, ticks.step)}
            </span>
          ))}
        </div>
        <span class="duration" />
      </div>
      <VirtualList
        label="Steps"
        role="tree"
        count={rows.length}
        row={row}
        selected={selectedIndex}
        selectionKey={selectedKey}
        onSelect={select}
        onActivate={(index) => openSource({ row: rows[index]!.ref })}
        onKey={onKey}
      />
    </div>
  );
}
