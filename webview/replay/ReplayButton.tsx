import type { JSX } from 'preact';
import { Icon } from '../parts/Icon.js';

export function ReplayButton({ what, onClick }: { what: string; onClick: () => void }): JSX.Element {
  return (
    <button class="chip" title={`Run ${what} on the code as it is now, with no side effects`} onClick={onClick}>
      <Icon name="play" />
      Replay
    </button>
  );
}
