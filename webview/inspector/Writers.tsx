import type { ComponentChildren, JSX } from 'preact';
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

interface AuthorLineProps {
  author: Writer['authors'][number];
  onSelect: WritersProps['onSelect'];
  children?: ComponentChildren;
}

function AuthorLine({ author: { name, row }, onSelect, children }: AuthorLineProps): JSX.Element {
  return (
    <div class="bar wrap">
      {row ? (
        <button class="link source" title="Select this step" onClick={() => onSelect(row)}>
          {name}
        </button>
      ) : (
        name
      )}
      <span class="grow written">{children}</span>
      {row && <SourceLink target={{ row }} />}
    </div>
  );
}

function WriterItem({ writer, onSelect }: { writer: Writer; onSelect: WritersProps['onSelect'] }): JSX.Element {
  const { authors, before, after, inPlace, origin } = writer;
  const [first = { name: 'One of these' }] = authors.length > 1 ? [] : authors;
  return (
    <li>
      <AuthorLine author={first} onSelect={onSelect}>
        {before === undefined ? <span class="token-mark">absent</span> : <Token value={before} room={80} />}
        {' → '}
        {after === undefined ? <span class="token-mark">removed</span> : <Token value={after} room={80} />}{' '}
        {inPlace && <span class="tag">in place</span>}
      </AuthorLine>
      {authors.length > 1 && (
        <div class="nested">
          {authors.map((author, index) => (
            <AuthorLine key={index} author={author} onSelect={onSelect} />
          ))}
        </div>
      )}
      {origin && (
        <div class="nested">
          <p class="bar wrap dim">
            <Icon name="type-hierarchy-sub" />
            The same value is <code>{origin.path}</code> of {origin.flow}
          </p>
          <WriterList writers={origin.writers} onSelect={onSelect} />
        </div>
      )}
    </li>
  );
}

function WriterList({ writers, onSelect }: { writers: Writer[]; onSelect: WritersProps['onSelect'] }): JSX.Element {
  return (
    <ul>
      {writers.map((writer, index) => (
        <WriterItem key={index} writer={writer} onSelect={onSelect} />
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
