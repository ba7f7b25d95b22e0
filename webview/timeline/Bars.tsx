import type { JSX } from 'preact';
import { STATUS_WORDS } from '../../extension/core/model/status.js';
import type { Bar } from '../../extension/core/present/trace-row.js';
import { formatDuration } from '../../observer/src/protocol/display.js';
import { shareOf, type Viewport } from './viewport.js';

interface BarsProps {
  bars: Bar[];
  viewport: Viewport;
  /** Where bars that are still growing have got to. */
  now: number;
  onPickAttempt: (attempt: number) => void;
}

const WORDS: Record<Bar['kind'], string> = {
  ...STATUS_WORDS,
  wait: 'waiting to retry',
  late: 'still running after Prose gave up',
};

export const percent = (share: number): string => `${(100 * Math.max(-0.02, Math.min(1.02, share))).toFixed(3)}%`;

export function Bars({ bars, viewport, now, onPickAttempt }: BarsProps): JSX.Element {
  const hasRetries = bars.some((bar) => bar.kind === 'wait');
  return (
    <>
      {bars.map(({ kind, start, end = Math.max(start, now), attempt }, index) => {
        if (end < viewport.from || start > viewport.to) return null;
        const which = hasRetries && kind !== 'wait' ? `attempt ${attempt! + 1}: ` : '';
        const onClick = (event: MouseEvent): void => {
          if (attempt === undefined) return;
          event.stopPropagation();
          onPickAttempt(attempt);
        };
        const style = { left: percent(shareOf(start, viewport)), right: percent(1 - shareOf(end, viewport)) };
        return (
          <span
            key={index}
            class={`span is-${kind}`}
            style={style}
            aria-hidden="true"
            title={`${which}${WORDS[kind]}, ${formatDuration(end - start)}`}
            onClick={onClick}
          />
        );
      })}
    </>
  );
}
