import type { ComponentChildren, JSX } from 'preact';
import { useRef } from 'preact/hooks';
import { px } from '../format.js';
import { useSaved } from '../hooks.js';

interface SplitProps {
  name: string;
  top: ComponentChildren;
  bottom: ComponentChildren;
  /** The height at which the top shows all that it has. Until the divider is moved, it gets that, up to a share. */
  wantedHeight: number;
}

const DEFAULT_SHARE = 48;

/** Two parts, one above the other, with a divider that the pointer or the arrow keys move. */
export function Split({ name, top, bottom, wantedHeight }: SplitProps): JSX.Element {
  const [share, setShare] = useSaved<number | undefined>(`split.${name}`, undefined);
  const box = useRef<HTMLDivElement>(null);
  const set = (percent: number): void => setShare(Math.round(Math.max(10, Math.min(90, percent))));
  const shareAt = (y: number): number =>
    (100 * (y - box.current!.getBoundingClientRect().top)) / box.current!.clientHeight;
  return (
    <div class="split" ref={box}>
      <div
        class="split-top"
        style={{ height: share === undefined ? `min(${px(wantedHeight)}, ${DEFAULT_SHARE}%)` : `${share}%` }}
      >
        {top}
      </div>
      <div
        class="divider"
        role="separator"
        aria-label="Resize"
        aria-orientation="horizontal"
        aria-valuenow={share ?? DEFAULT_SHARE}
        tabIndex={0}
        onPointerDown={(event) => event.currentTarget.setPointerCapture(event.pointerId)}
        onPointerMove={(event) => event.currentTarget.hasPointerCapture(event.pointerId) && set(shareAt(event.clientY))}
        onDblClick={() => setShare(undefined)}
        onKeyDown={(event) => {
          const step = { ArrowUp: -5, ArrowDown: 5 }[event.key];
          if (step) set(shareAt(event.currentTarget.getBoundingClientRect().top) + step);
        }}
      />
      <div class="split-bottom">{bottom}</div>
    </div>
  );
}
