import type { JSX } from 'preact';
import type { DataLink } from '../../extension/core/present/graph-types.js';
import { joined } from '../../extension/core/present/written.js';
import { formatDuration, formatRate, plural } from '../../observer/src/protocol/display.js';
import { useActions } from '../actions.js';
import { SourceLink } from '../parts/SourceLink.js';
import type { DiagramProps } from './Diagram.js';

export function DataFlow({ graph: { flow, nodes }, selected, onSelect }: DiagramProps): JSX.Element {
  const { go } = useActions();
  const node = nodes[selected];
  if (!node)
    return (
      <div class="data-flow">
        <p class="dim nothing">Select a step to see where its state comes from, and where it goes.</p>
      </div>
    );
  const { name, stats, run } = node;

  const links = (title: string, list: DataLink[], word: string, orphan: string, mayBeMore: boolean): JSX.Element => (
    <>
      <h3 class="heading">{title}</h3>
      <ul>
        {list.map(({ key, steps }) => (
          <li key={key} class="note wrap">
            <code>{key}</code>
            <span class="dim">{steps.length ? word : orphan}</span>
            {steps.map((index) => (
              <button key={index} class="link" onClick={() => onSelect(index)}>
                {nodes[index]!.name}
              </button>
            ))}
          </li>
        ))}
        {(mayBeMore || !list.length) && (
          <li class="note dim">
            {mayBeMore ? 'Possibly more: not all of it can be read from the source.' : 'Nothing'}
          </li>
        )}
      </ul>
    </>
  );
  const mayBeWritten = nodes.slice(0, selected).some((earlier) => earlier.mayWriteMore);
  const mayBeRead = nodes.slice(selected + 1).some((later) => later.mayReadMore);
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
            `${formatRate(stats.errorRate)} failed`,
            stats.rejections > 0 && `${stats.rejections} rejected`,
          ])}
        </p>
      )}
      {links(
        'Reads',
        node.reads,
        'from',
        mayBeWritten ? 'from a step that cannot be told' : 'which no earlier step writes',
        node.mayReadMore,
      )}
      {links(
        'Writes',
        node.writes,
        'for',
        mayBeRead ? 'which no step is known to read' : 'which no later step reads',
        node.mayWriteMore,
      )}
    </section>
  );
}
