/** The stretch of a trace that is showing, in milliseconds. */
export interface Viewport {
  from: number;
  to: number;
}

const NARROWEST_MS = 0.01;

function within(from: number, width: number, extent: number): Viewport | undefined {
  const start = Math.max(0, Math.min(extent - width, from));
  return width >= extent ? undefined : { from: start, to: start + width };
}

/** Keeps the time at `anchor`, a share of the width, where it is. No viewport means the whole trace. */
export function zoom({ from, to }: Viewport, factor: number, anchor: number, extent: number): Viewport | undefined {
  const width = Math.max(NARROWEST_MS, (to - from) / factor);
  return within(from + anchor * (to - from - width), width, extent);
}

export const pan = ({ from, to }: Viewport, share: number, extent: number): Viewport | undefined =>
  within(from + share * (to - from), to - from, extent);

export const shareOf = (time: number, { from, to }: Viewport): number => (time - from) / (to - from);
