import type { JSX } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { shownStatus, statusWord, type ShownStatus } from '../../extension/core/model/status.js';
import type { ExecutionBrief } from '../../extension/core/model/summary.js';
import type { FlowReport } from '../../extension/core/present/catalog.js';
import { formatDuration, joined } from '../../observer/src/protocol/display.js';
import { useActions } from '../actions.js';
import { classes, clockTime, tickLabel, ticksBetween } from '../format.js';
import { useHeld, useSize } from '../hooks.js';

const HEIGHT = 132;
const MARGIN = { left: 56, right: 40, top: 10, bottom: 22 };

const describe = (point: ExecutionBrief): string =>
  joined([point.callerId, statusWord(point), formatDuration(point.duration), clockTime(point.startedAt)], ', ');

function Mark({ status }: { status: ShownStatus }): JSX.Element {
  if (status === 'completed') return <circle r={2.5} />;
  if (status === 'failed') return <path d="M-3.5-3.5l7 7m0-7l-7 7" />;
  if (status === 'rejected') return <rect x={-3} y={-3} width={6} height={6} />;
  return <path d="M0-4l4 7h-8z" />;
}

/** Duration against order of arrival, so that a burst does not pile up in one column. */
export function LatencyPlot({ report: latestReport }: { report: FlowReport }): JSX.Element {
  const { go } = useActions();
  const [{ flow, plotted: points }, hover] = useHeld(latestReport, latestReport.flow.key);
  const box = useRef<HTMLDivElement>(null);
  const { width } = useSize(box);
  const [activeId, setActiveId] = useState<string>();
  const { p50, p95 } = flow;
  const [first] = points;
  const last = points.at(-1);
  const active = points.findIndex((point) => point.id === activeId);
  const activePoint = points[active];
  const highest = Math.max(0.01, p95 ?? 0, ...points.map((point) => point.duration));
  const ticks = ticksBetween(0, highest, 4);
  const right = Math.max(MARGIN.left, width - MARGIN.right);
  const x = (index: number): number => MARGIN.left + ((index + 0.5) / points.length) * (right - MARGIN.left);
  const y = (ms: number): number => HEIGHT - MARGIN.bottom - (ms / highest) * (HEIGHT - MARGIN.bottom - MARGIN.top);

  const onKeyDown = (event: KeyboardEvent): void => {
    const target = {
      ArrowLeft: active < 0 ? points.length - 1 : active - 1,
      ArrowRight: active + 1,
      Home: 0,
      End: points.length - 1,
    }[event.key];
    if (target !== undefined) setActiveId(points[target]?.id ?? activeId);
    else if (event.key === 'Enter' && active >= 0) go({ view: 'timeline', execution: activeId });
    else return;
    event.preventDefault();
  };
  const guide = (ms: number, text: string, isPercentile: boolean): JSX.Element => (
    <g key={text} class={isPercentile ? 'percentile' : 'grid'}>
      <line x1={MARGIN.left} x2={right} y1={y(ms)} y2={y(ms)} />
      <text x={isPercentile ? right + 6 : MARGIN.left - 6} y={y(ms) + 4} text-anchor={isPercentile ? 'start' : 'end'}>
        {text}
      </text>
    </g>
  );
  return (
    <div class="plot" ref={box} {...hover}>
      {first && last && (
        <svg
          width={width}
          height={HEIGHT}
          role="listbox"
          aria-label={`Latency of ${flow.name}`}
          aria-orientation="horizontal"
          aria-activedescendant={active < 0 ? undefined : `point-${active}`}
          tabindex={0}
          onKeyDown={onKeyDown}
        >
          <g aria-hidden="true">
            {ticks.values.map((tick) => guide(tick, tickLabel(tick, ticks.step), false))}
            {p95 !== undefined && guide(p95, 'p95', true)}
            {p50 !== undefined && p95 !== undefined && y(p50) - y(p95) > 11 && guide(p50, 'p50', true)}
            <text x={MARGIN.left} y={HEIGHT - 4}>
              {clockTime(first.startedAt)}
            </text>
            <text x={right} y={HEIGHT - 4} text-anchor="end">
              {activePoint ? describe(activePoint) : clockTime(last.startedAt)}
            </text>
          </g>
          {points.map((point, index) => (
            <g
              key={point.id}
              id={`point-${index}`}
              role="option"
              aria-selected={index === active}
              aria-label={describe(point)}
              class={classes('point', `is-${shownStatus(point)}`)}
              transform={`translate(${x(index)} ${y(point.duration)})`}
              onClick={() => go({ view: 'timeline', execution: point.id })}
              onPointerEnter={() => setActiveId(point.id)}
            >
              <circle class="reach" r={7} />
              <Mark status={shownStatus(point)} />
            </g>
          ))}
        </svg>
      )}
    </div>
  );
}
