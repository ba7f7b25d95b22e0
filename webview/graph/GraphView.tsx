import type { JSX } from 'preact';
import { statusWord } from '../../extension/core/model/status.js';
import type { Overview } from '../../extension/core/panel/messages.js';
import type { DescribedBrief } from '../../extension/core/present/execution-list.js';
import type { GraphNode } from '../../extension/core/present/graph-types.js';
import type { Route } from '../../extension/core/present/route.js';
import { joined, plural } from '../../observer/src/protocol/display.js';
import { useActions } from '../actions.js';
import { aboutInMenu, clockTime, px } from '../format.js';
import { useHeld, useQuery } from '../hooks.js';
import { adjust } from '../navigation/history.js';
import { Icon, Notes } from '../parts/Icon.js';
import { FlowOptions } from '../parts/FlowOptions.js';
import { Welcome } from '../parts/Welcome.js';
import { DataFlow } from './DataFlow.js';
import { Diagram } from './Diagram.js';

type GraphRoute = Extract<Route, { view: 'graph' }>;

const choiceText = (brief: DescribedBrief): string =>
  joined([
    brief.callerId ?? brief.runId ?? clockTime(brief.startedAt),
    statusWord(brief),
    brief.isTest && 'test',
    brief.isRerun && 'rerun',
    aboutInMenu(brief),
  ]);

/** Room for the longest name and its figures, or the longest condition. */
const wantedWidth = (nodes: GraphNode[]): number =>
  nodes.reduce(
    (width, { name, condition = '' }) => Math.max(width, 7.5 * name.length + 170, 6.2 * condition.length + 80),
    360,
  );

function FlowGraph({
  route,
  flowKey,
  overview,
}: {
  route: GraphRoute;
  flowKey: string;
  overview: Overview;
}): JSX.Element | null {
  const { go, copy } = useActions();
  const graph = useQuery('graph', [flowKey, route.execution ?? null]).data;
  const [latest = [], hover] = useHeld(graph?.latest, graph?.flow.key);
  if (!graph) return null;
  const { flow, nodes, execution, notes, mermaid } = graph;
  const choices = execution && !latest.some(({ id }) => id === execution.id) ? [...latest, execution] : latest;
  const noRuns = choices.length ? 'No execution' : 'Never run';
  // A failed execution opens on the step that failed.
  const selected = nodes.findIndex(({ name, run }) =>
    route.step === undefined ? run?.status === 'failed' : name === route.step,
  );
  const select = (index: number): void => adjust({ ...route, flowKey, step: nodes[index]?.name });
  return (
    <section class="fill graph" aria-label={`Graph of ${flow.name}`} style={{ '--wanted': px(wantedWidth(nodes)) }}>
      <div class="bar toolbar wrap">
        <select
          aria-label="Flow"
          value={flowKey}
          onChange={(event) => go({ view: 'graph', flowKey: event.currentTarget.value })}
        >
          <FlowOptions flows={overview.flows} />
        </select>
        <select
          aria-label="Executions to lay over it"
          disabled={!choices.length}
          value={execution?.id ?? ''}
          onChange={(event) => go({ ...route, flowKey, execution: event.currentTarget.value || undefined })}
          {...hover}
        >
          <option value="">{flow.runs ? `All ${plural(flow.runs, 'execution')}` : noRuns}</option>
          {choices.map((choice) => (
            <option key={choice.id} value={choice.id}>
              {choiceText(choice)}
            </option>
          ))}
        </select>
        <span class="grow" />
        <button
          class="chip"
          title="Copy this diagram as Mermaid"
          onClick={() => copy(mermaid, 'the diagram as Mermaid')}
        >
          <Icon name="copy" />
          Mermaid
        </button>
      </div>
      <Notes notes={notes} />
      <div class="graph-body">
        <Diagram graph={graph} selected={selected} onSelect={select} />
        <DataFlow graph={graph} selected={selected} onSelect={select} />
      </div>
    </section>
  );
}

export function GraphView({ route, overview }: { route: GraphRoute; overview: Overview }): JSX.Element {
  // An address may name only the execution.
  const unplaced = route.flowKey === undefined ? route.execution : undefined;
  const trace = useQuery('trace', [unplaced ?? ''], () => []).data;
  const flow = overview.flows.find(({ key }) => key === (route.flowKey ?? trace?.flowKey)) ?? overview.flows[0];
  return flow ? (
    <FlowGraph route={route} flowKey={flow.key} overview={overview} />
  ) : (
    <Welcome title="No flows yet" overview={overview} />
  );
}
