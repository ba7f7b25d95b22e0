import { clip } from '../observer/src/protocol/display.js';

export const px = (pixels: number): string => `${pixels}px`;

export const classes = (...names: (string | false | undefined)[]): string => names.filter(Boolean).join(' ');

export const oneLine = (text: string): string => text.replace(/\s+/g, ' ');

/** A native menu is as wide as its longest entry, so this is cut short. */
export const aboutInMenu = ({ about = '' }: { about?: string }): string => clip(about, 50);

const CLOCK = new Intl.DateTimeFormat(undefined, {
  hour: '2-digit',
  minute: '2-digit',
  second: '2-digit',
  hourCycle: 'h23',
});
const DAY = new Intl.DateTimeFormat(undefined, { month: 'short', day: 'numeric' });

export function clockTime(epochMs: number): string {
  const isToday = new Date(epochMs).toDateString() === new Date().toDateString();
  return isToday ? CLOCK.format(epochMs) : `${DAY.format(epochMs)} ${CLOCK.format(epochMs)}`;
}

export const preciseTime = (epochMs: number): string =>
  `${CLOCK.format(epochMs)}.${String(Math.floor(epochMs % 1000)).padStart(3, '0')}`;

/** Round numbers from `from` to `to`, at most `most` of them. */
export function ticksBetween(from: number, to: number, most: number): { values: number[]; step: number } {
  const rough = (to - from) / Math.max(1, most);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((multiple) => multiple * power >= rough) ?? 10);
  const first = Math.ceil(from / step);
  return {
    step,
    values: Array.from(
      { length: Math.max(0, Math.floor(to / step) - first + 1) },
      (_, index) => (first + index) * step,
    ),
  };
}

/** Has as many digits as it takes to differ from its neighbours. */
export function tickLabel(ms: number, step: number): string {
  const [unit, scale] = ms >= 1000 && step >= 10 ? ['s', 1000] : ['ms', 1];
  const digits = Math.max(0, -Math.floor(Math.log10(step / scale) + 1e-9));
  return ms === 0 ? '0' : `${Number((ms / scale).toFixed(digits))} ${unit}`;
}
