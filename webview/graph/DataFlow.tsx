import type { JSX } from 'preact';
import type { DataLink } from '../../extension/core/present/graph-types.js';
import { formatDuration, formatRate, joined, plural } from '../../observer/src/protocol/display.js';
import { useActions } from '../actions.js';
import { SourceLink } from '../parts/SourceLink.js';
import type { DiagramProps } from './Diagram.js';

interface LinkListProps extends Omit<DiagramProps, 'selected'> {
  title: string;
  links: DataLink[];
  /** The words between a key and the steps that it is tied to. */
  wordsFor: (link: DataLink, isTied: boolean) => string;
  mayBeMore: boolean;
}

function LinkList({ graph: { nodes }, onSelect, title, links, wordsFor, mayBeMore }: LinkListProps): JSX.Element {
  const unreadText = links.length
    ? 'Possibly more: not all of it can be read from the source.'
    : 'This cannot be told from the source.';
  return (
    <>
      <h3 class="heading">{title}</h3>
      <ul>
        {links.map((link) => {
          const { key, steps, others = [] } = link;
          return (
            <li key={key} class="note wrap">
              <code>{key}</code>
              <span class="dim">{wordsFor(link, steps.length + others.length > 0)}</span>
              {steps.map((index) => (
                <button key={index} class="link party" onClick={() => onSelect(index)}>
                  {nodes[index]?.name}
                </button>
              ))}
              {others.length > 0 && <span class="party">{others.join(', ')}</span>}
            </li>
          );
        })}
        {(mayBeMore || !links.length) && <li class="note dim">{mayBeMore ? unreadText : 'Nothing'}</li>}
      </ul>
    </>
  );
}

export function DataFlow({ graph, selected, onSelect }: DiagramProps): JSX.Element {
  const { flow, nodes, isDataRecorded, mayMapReadMore } = graph;
  const { go } = useActions();
  const node = nodes[selected];
  if (!node)
    return (
      <div class="data-flow">
        <p class="dim nothing">Select a step to see where its state comes from, and where it goes.</p>
      </div>
    );
  const { name, stats, run } = node;

  const mayBeWritten = nodes.slice(0, selected).some((earlier) => earlier.mayWriteMore);
  const mayBeRead = mayMapReadMore || nodes.slice(selected + 1).some((later) => later.mayReadMore);
  const readWords = ({ isUncertain }: DataLink, isTied: boolean): string => {
    if (isTied) return isUncertain ? 'possibly from' : 'from';
    if (isDataRecorded) return 'which no earlier step wrote';
    return mayBeWritten ? 'from a step that cannot be told' : 'which no earlier step writes';
  };
  const writeWords = ({ isUncertain }: DataLink, isTied: boolean): string => {
    const doubt = isUncertain ? '(or other code wrote it) ' : '';
    if (isTied) return `${doubt}for`;
    if (mayBeRead) return `${doubt}which no step is known to read`;
    return `${doubt}which no later step ${isDataRecorded ? 'read' : 'reads'}`;
  };
  return (
    <section class="data-flow" aria-label="Data flow" tabIndex={0}>
      <div class="bar wrap">
        <h2 class="grow">{name}</h2>
        <SourceLink target={{ flowKey: flow.key, step: name }} />
      </div>
      {run?.row && (
        <p class="note">
          <button class="link" onClick={() => go({ view: 'timeline', execution: run.row!.execution, row: run.row })}>
            See its values in the timeline
          </button>
        </p>
      )}
      {!run && stats.runs > 0 && (
        <p class="note dim">
          {joined([
            plural(stats.runs, 'run'),
            stats.p50 !== undefined && `p50 ${formatDuration(stats.p50)}`,
            stats.p95 !== undefined && `p95 ${formatDuration(stats.p95)}`,
            stats.ended > 0 && `${formatRate(stats.errorRate)} failed`,
            stats.rejections > 0 && `${stats.rejections} rejected`,
          ])}
        </p>
      )}
      <LinkList
        graph={graph}
        onSelect={onSelect}
        title="Reads"
        links={node.reads}
        wordsFor={readWords}
        mayBeMore={node.mayReadMore}
      />
      <LinkList
        graph={graph}
        onSelect={onSelect}
        title={isDataRecorded ? 'Wrote' : 'Writes'}
        links={node.writes}
        wordsFor={writeWords}
        mayBeMore={node.mayWriteMore}
      />
      {run && (
        <p class="note dim basis">
          {isDataRecorded
            ? 'Writes are those of this execution. Reads come from the source.'
            : 'Not all of this execution’s state was recorded, so this is what the source allows.'}
        </p>
      )}
    </section>
  );
}
