import type { JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import type { RowRef } from '../../extension/core/model/row-ref.js';
import { useQuery } from '../hooks.js';
import { IconButton } from '../parts/Icon.js';
import { SourceLink } from '../parts/SourceLink.js';
import { Token } from './Token.js';

interface WritersProps {
  execution: string;
  path: string;
  onSelect: (row: RowRef) => void;
  onClose: () => void;
}

/** Each step that wrote one path of the state. */
export function Writers({ execution, path, onSelect, onClose }: WritersProps): JSX.Element {
  const writes = useQuery('writers', [execution, path], () => [execution]).data;
  const section = useRef<HTMLElement>(null);
  useEffect(() => section.current?.scrollIntoView({ block: 'nearest' }), [path, writes === undefined]);
  return (
    <section class="writers" aria-label="Who changed this" ref={section}>
      <div class="bar">
        <h4 class="grow">
          Who changed <code>{path}</code>
        </h4>
        <IconButton icon="close" label="Close" onClick={onClose} />
      </div>
      {writes?.length === 0 && <p class="dim nothing">No step left a value at this path.</p>}
      <ul>
        {writes?.map(({ row, name, before, after, inPlace }, index) => (
          <li key={index} class="bar wrap">
            <button class="link source" title="Select this step" onClick={() => onSelect(row)}>
              {name}
            </button>
            <span class="grow written">
              {before === undefined ? <span class="token-mark">absent</span> : <Token value={before} room={80} />}
              {' → '}
              {after === undefined ? <span class="token-mark">removed</span> : <Token value={after} room={80} />}{' '}
              {inPlace && <span class="tag">in place</span>}
            </span>
            <SourceLink target={{ row }} />
          </li>
        ))}
      </ul>
    </section>
  );
}
