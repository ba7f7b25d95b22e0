import type { JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import type { RowRef } from '../../extension/core/model/row-ref.js';
import type { Writer } from '../../extension/core/present/writers.js';
import { useQuery } from '../hooks.js';
import { Icon, IconButton, Notes } from '../parts/Icon.js';
import { SourceLink } from '../parts/SourceLink.js';
import { Token } from './Token.js';

/** A value, known by where it stood after so many revisions. */
export interface Question {
  execution: string;
  path: string;
  revisions: number;
}

interface WritersProps {
  question: Question;
  onSelect: (row: RowRef) => void;
  onClose: () => void;
}

function WriterList({ writers, onSelect }: { writers: Writer[]; onSelect: WritersProps['onSelect'] }): JSX.Element {
  return (
    <ul>
      {writers.map(({ authors, before, after, inPlace, origin }, index) => (
        <li key={index}>
          <div class="bar wrap">
            {authors.length > 1 && <span class="dim">One of</span>}
            {authors.map(({ name, row }, position) => (
              <span key={position} class="pair">
                {position > 0 && <span class="dim">or</span>}
                {row ? (
                  <button class="link source" title="Select this step" onClick={() => onSelect(row)}>
                    {name}
                  </button>
                ) : (
                  name
                )}
              </span>
            ))}
            <span class="grow written">
              {before === undefined ? <span class="token-mark">absent</span> : <Token value={before} room={80} />}
              {' → '}
              {after === undefined ? <span class="token-mark">removed</span> : <Token value={after} room={80} />}{' '}
              {inPlace && <span class="tag">in place</span>}
            </span>
            {authors.map(({ row }, position) => row && <SourceLink key={position} target={{ row }} />)}
          </div>
          {origin && (
            <div class="origin">
              <p class="bar wrap dim">
                <Icon name="type-hierarchy-sub" />
                The same value is <code>{origin.path}</code> of {origin.flow}
              </p>
              <WriterList writers={origin.writers} onSelect={onSelect} />
            </div>
          )}
        </li>
      ))}
    </ul>
  );
}

/** Each step that changed one value. */
export function Writers({ question: { execution, path, revisions }, onSelect, onClose }: WritersProps): JSX.Element {
  const history = useQuery('writers', [execution, path, revisions], () => [execution]).data;
  const section = useRef<HTMLElement>(null);
  useEffect(() => section.current?.scrollIntoView({ block: 'nearest' }), [path, history === undefined]);
  return (
    <section class="writers" aria-label="Who changed this" ref={section}>
      <div class="bar">
        <h4 class="grow">
          Who changed <code>{path}</code>
        </h4>
        <IconButton icon="close" label="Close" onClick={onClose} />
      </div>
      <WriterList writers={history?.writers ?? []} onSelect={onSelect} />
      <Notes notes={history?.notes ?? []} />
    </section>
  );
}
