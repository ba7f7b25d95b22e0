// What the MCP tools say, as lines. The server pages them and marks them as data.
import { formatRate, joined, plural } from '../../../observer/src/protocol/display.js';
import { flowReport } from '../../core/present/catalog.js';
import { warningsText } from '../../core/present/labels.js';
import { runsText, stepFacts } from '../../core/present/written.js';
import type { Flow } from '../../core/workspace/flow-directory.js';
import type { Traces } from '../../core/workspace/traces.js';

const flowLine = (traces: Traces, flow: Flow): string =>
  joined(
    [
      flow.name,
      flow.definition && traces.paths.place(flow.definition.location),
      runsText(traces.directory.brief(flow)),
    ],
    '  ',
  );

export const listFlows = (traces: Traces): string[] => traces.directory.all().map((flow) => flowLine(traces, flow));

export function describeFlow(traces: Traces, name: string): string[] {
  const flows = traces.directory.all().filter((flow) => flow.name === name);
  if (!flows.length) throw new Error('No flow has that name. See list_flows.');
  return flows.flatMap((flow) => {
    const { steps, failures, warnings, calls } = flowReport(traces, flow.key)!;
    const stepLines = steps.map((stats) => {
      const step = flow.definition?.steps.find(({ label }) => label === stats.name);
      const sources = (step?.branches ?? (step ? [step.handler] : [])).map((source) =>
        traces.paths.place('location' in source ? source.location : step!.site),
      );
      const keys = (verb: 'reads' | 'writes'): string | undefined =>
        step?.[verb].keys.length ? `${verb} ${step[verb].keys.join(', ')}` : undefined;
      return `  ${stats.name}  ${joined([sources.join(', '), step && stepFacts(step), keys('reads'), keys('writes'), runsText(stats)])}`;
    });
    const { reruns } = traces.directory.brief(flow);
    return [
      flowLine(traces, flow),
      ...stepLines,
      ...(reruns ? [`These figures leave out ${plural(reruns, 'rerun')}.`] : []),
      ...failures.map(
        ({ count, step = 'outside any step', cause, isRejection, execution }) =>
          `${plural(count, isRejection ? 'rejection' : 'failure')} at ${step}: ${cause} (newest: ${execution})`,
      ),
      ...warnings.map(
        ({ count, kind, step, execution }) =>
          `${plural(count, 'warning')}: ${warningsText([{ kind, step }])} (newest: ${execution})`,
      ),
      ...calls.map(
        ({ step, name, count, share }) =>
          `${step} usually calls ${name} (${Number(count.toFixed(1))} a run, ${formatRate(share)} of its time)`,
      ),
    ];
  });
}
