import type { JSX } from 'preact';
import type { SourceTarget } from '../../extension/core/workspace/locator.js';
import { useActions } from '../actions.js';
import { useQuery } from '../hooks.js';
import { Icon } from './Icon.js';

/** The last folder and the file are enough to know a place by. */
export const shortPlace = (label: string): string => label.split(/[\\/]/).slice(-2).join('/');

export function SourceLink({ target }: { target: SourceTarget }): JSX.Element | null {
  const { openSource } = useActions();
  const located = useQuery('locate', [target], () => []).data;
  if (!located) return null;
  const isFound = 'location' in located;
  return (
    <button
      class="link source"
      title={isFound ? (located.caveat ?? `Open ${located.label}`) : located.problem}
      onClick={() => openSource(target)}
    >
      <Icon name={isFound ? 'go-to-file' : 'question'} />
      <span class="clip">{isFound ? shortPlace(located.label) : 'Why no source?'}</span>
    </button>
  );
}
