import type { JSX } from 'preact';
import type { Overview } from '../../extension/core/panel/messages.js';
import type { ListedExecution } from '../../extension/core/present/execution-list.js';
import type { Route } from '../../extension/core/present/route.js';
import type { FlowBrief } from '../../extension/core/workspace/flow-directory.js';
import { joined, plural } from '../../observer/src/protocol/display.js';
import { useActions } from '../actions.js';
import { useHeld, useQuery } from '../hooks.js';
import { ExecutionList, useSelectedExecution } from '../parts/ExecutionList.js';
import { SourceLink } from '../parts/SourceLink.js';
import { Split } from '../parts/Split.js';
import { Welcome } from '../parts/Welcome.js';
import { ReplayButton } from '../replay/ReplayButton.js';
import { UsualCalls, WarningGroups } from './Calls.js';
import { Failures } from './Failures.js';
import { LatencyPlot } from './LatencyPlot.js';
import { StatsTable } from './StatsTable.js';

const TABLE_ROW_HEIGHT = 24;

/** Says what the figures leave out. */
const remarkOn = ({ where, runs, rejections, testRuns, reruns }: FlowBrief): string =>
  joined([
    where ?? (!runs && !testRuns && !reruns && 'never run'),
    rejections > 0 && `${rejections} rejected`,
    testRuns > 0 && plural(testRuns, 'test run'),
    reruns > 0 && plural(reruns, 'rerun'),
  ]);

function LatestExecutions({ flow, executions }: { flow: FlowBrief; executions: ListedExecution[] }): JSX.Element {
  const [held, attention] = useHeld(executions, flow.key);
  const [selectedId, select] = useSelectedExecution(flow.key);
  return (
    <div {...attention}>
      <ExecutionList
        label={`Latest executions of ${flow.name}`}
        executions={held}
        selectedId={selectedId}
        onSelect={select}
      />
    </div>
  );
}

function FlowDetails({
  flowKey,
  step,
  overview,
}: {
  flowKey: string;
  step?: string;
  overview: Overview;
}): JSX.Element | null {
  const { replay } = useActions();
  const report = useQuery('flowReport', [flowKey]).data;
  if (!report) return null;
  const { flow, steps, failures, warnings, calls, latest } = report;
  const rows = steps.map((each) => ({
    ...each,
    key: each.name,
    remark: each.skips ? `skipped ${each.skips}×` : each.runs || !flow.runs ? undefined : 'never run',
    source: { flowKey: flow.key, step: each.name },
  }));
  return (
    <section class="flow-details" aria-label={flow.name}>
      <div class="bar">
        <h2 class="clip grow">{flow.name}</h2>
        {overview.canReplay && latest.length > 0 && (
          <ReplayButton what="its latest executions" onClick={() => replay({ flowKeys: [flow.key] })} />
        )}
        <SourceLink target={{ flowKey: flow.key }} />
      </div>
      <LatencyPlot report={report} />
      <StatsTable noun="Step" label={`Steps of ${flow.name}`} rows={rows} selected={step} />
      {failures.length > 0 && <Failures flow={flow.name} groups={failures} />}
      {warnings.length > 0 && <WarningGroups flow={flow.name} groups={warnings} />}
      {calls.length > 0 && <UsualCalls flow={flow.name} calls={calls} />}
      {latest.length ? (
        <>
          <h3 class="heading">Latest executions</h3>
          <LatestExecutions flow={flow} executions={latest} />
        </>
      ) : (
        <Welcome title="This flow has not run yet" overview={overview} />
      )}
    </section>
  );
}

export function CatalogView({
  route,
  overview,
}: {
  route: Extract<Route, { view: 'catalog' }>;
  overview: Overview;
}): JSX.Element {
  const { go } = useActions();
  const { flows } = overview;
  const selected = flows.find((flow) => flow.key === route.flowKey) ?? flows[0];
  if (!selected) return <Welcome title="No flows yet" overview={overview} />;
  const rows = flows.map((flow) => ({
    ...flow,
    remark: remarkOn(flow),
    source: { flowKey: flow.key },
  }));
  return (
    <Split
      name="catalog"
      wantedHeight={(flows.length + 1.4) * TABLE_ROW_HEIGHT}
      top={
        <div class="scroll">
          <StatsTable
            noun="Flow"
            label="Flows"
            rows={rows}
            selected={selected.key}
            onSelect={(flowKey) => go({ view: 'catalog', flowKey })}
          />
        </div>
      }
      bottom={<FlowDetails flowKey={selected.key} step={route.step} overview={overview} />}
    />
  );
}
