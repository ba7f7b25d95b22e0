import { branchName, retriesOf, intervalDuration, stepDuration, type Execution } from '../model/execution.js';
import { hasWholeState, writesByKey } from '../model/key-writes.js';
import { stepStats } from '../model/stats.js';
import { isEditedSince, listSteps, type ListedStep } from '../model/steps.js';
import { briefOf, type Summary } from '../model/summary.js';
import { WARNING_TITLES } from '../model/warning-kinds.js';
import type { FlowDefinition, KeySet, StepDefinition } from '../source/index/definitions.js';
import { findExecution } from '../storage/lookups.js';
import { getOrAdd } from '../support/maps.js';
import type { Flow } from '../workspace/flow-directory.js';
import type { Traces } from '../workspace/traces.js';
import { matchSteps } from '../workspace/written-steps.js';
import { linksAsRun, linksAsWritten } from './data-links.js';
import { described } from './execution-list.js';
import type { Graph, GraphNode } from './graph-types.js';
import { toMermaid } from './mermaid.js';
import { warning, type Note } from './notes.js';
import { warningGroups } from './usual-calls.js';
import { retryText } from './written.js';

const CHOICES = 30;
/** Each has to be read to learn which step ran it. */
const MOST_CHILDREN = 50;
const OPEN: KeySet = { keys: [], isOpen: true };

type Shape = Omit<StepDefinition, 'site' | 'handler'>;

/** Adds the keys that each step really wrote in one execution, which its source does not always show. */
function withObservedWrites(shapes: Shape[], execution: Execution | undefined): Shape[] {
  if (!execution) return shapes;
  const keysByStep = new Map<string | undefined, string[]>();
  for (const [key, writes] of writesByKey(execution)) {
    for (const { authors } of writes) {
      const name = authors.length === 1 ? execution.steps[authors[0]?.step ?? -1]?.name : undefined;
      getOrAdd(keysByStep, name, () => []).push(key);
    }
  }
  return shapes.map((shape) => {
    const keys = new Set([...shape.writes.keys, ...(keysByStep.get(shape.label) ?? [])]);
    return { ...shape, writes: { ...shape.writes, keys: [...keys] } };
  });
}

/** The execution most likely to have run every step. A rerun may have started halfway. */
const sampleOf = ({ executions }: Flow): Summary | undefined =>
  executions.findLast(
    ({ status, fromStore, rerunOf }) => status === 'completed' && !fromStore && rerunOf === undefined,
  ) ?? executions.at(-1);

/** What each of the graph's steps did in an execution. */
function partsIn(
  execution: Execution,
  shapes: Shape[],
  definition: FlowDefinition | undefined,
): (ListedStep | undefined)[] {
  if (definition) {
    const matched = matchSteps(execution, definition);
    return definition.steps.map((step) => matched.get(step));
  }
  const listed = listSteps(execution, undefined);
  return shapes.map(({ label }) => listed.find(({ name }) => name === label));
}

/** An early exit bypasses `map()`, and so does a failure that is thrown. */
function mapReadsOf(definition: FlowDefinition | undefined, execution: Execution | undefined): KeySet | undefined {
  const map = definition?.map;
  if (!map || (execution && execution.status !== 'completed' && !execution.mapped)) return undefined;
  return ('facts' in map ? map.facts?.mapReads : undefined) ?? OPEN;
}

function shapesOf({ definition }: Flow, sample: Execution | undefined): Shape[] {
  const recorded = sample ? listSteps(sample, undefined) : [];
  return (
    definition?.steps ?? recorded.map(({ name, kind }) => ({ name, label: name, kind, reads: OPEN, writes: OPEN }))
  );
}

function childFlowsOf(traces: Traces, execution: Execution | undefined, step: string): string[] {
  const attempt = execution?.steps.find(({ name }) => name === step)?.attempts.at(-1);
  if (!execution || !attempt || traces.store.childrenOf(execution.id).length > MOST_CHILDREN) return [];
  return [...new Set(traces.childrenOf(execution, attempt).map(({ flow }) => flow))];
}

export function buildGraph(traces: Traces, flowKey: string, executionId: string | undefined): Graph | undefined {
  const { store, directory } = traces;
  const flow = directory.get(flowKey);
  if (!flow) return undefined;
  const { definition, executions } = flow;
  const found = executionId === undefined ? undefined : findExecution(store, executionId);
  const summary = found?.flow === flow.name ? found : undefined;
  const sampleId = sampleOf(flow)?.id;
  const sample = sampleId === undefined ? undefined : store.execution(sampleId);
  const execution = summary && store.execution(summary.id);
  const brief = summary && described(traces, briefOf(summary));
  const shapes = shapesOf(flow, sample);
  const stats = new Map(
    stepStats(
      directory.counted(flow),
      shapes.map((shape) => shape.label),
    ).map((step) => [step.name, step]),
  );
  const parts = execution ? partsIn(execution, shapes, definition) : [];
  const mapReads = mapReadsOf(definition, execution);
  const isDataRecorded = execution !== undefined && hasWholeState(execution);
  const uses = isDataRecorded
    ? linksAsRun(execution, shapes, parts, mapReads)
    : linksAsWritten(withObservedWrites(shapes, execution ?? sample), mapReads);

  const warnings = summary ? (summary.heeded ?? []) : warningGroups(directory.counted(flow));
  const remarksOn = (label: string, ran: ListedStep | undefined): Note[] => [
    ...(ran?.step?.conditionError === undefined ? [] : [warning('its condition threw')]),
    ...warnings.filter(({ step }) => step === label).map(({ kind }) => warning(WARNING_TITLES[kind])),
    ...childFlowsOf(traces, execution ?? sample, label).map((name) => ({ text: `runs ${name}` })),
  ];

  const nodes = shapes.map((shape, position): GraphNode => {
    const { label, kind, condition, isOptional, retry, channel, strategy, group, branches = [] } = shape;
    const ran = parts[position];
    const attempt = ran?.step?.attempts.at(-1);
    return {
      name: label,
      kind,
      condition,
      isOptional,
      facts: [channel && `to ${channel}`, strategy && `${strategy} merge`, retry && retryText(retry)].filter(
        (fact) => typeof fact === 'string',
      ),
      remarks: remarksOn(label, ran),
      group: group && { id: JSON.stringify(group.site), label: group.label },
      branches: branches.map((source, index) => {
        const branch = attempt?.branches.find((candidate) => candidate.index === index);
        return {
          name: branchName({ index, name: 'name' in source ? source.name : undefined }),
          status: branch?.status,
          duration: branch && intervalDuration(branch),
        };
      }),
      ...uses[position]!,
      stats: stats.get(label)!,
      run: execution && {
        status: ran?.status ?? (kind === 'unknown' ? 'unknown' : 'notReached'),
        isRejected: brief?.isRejected,
        duration: stepDuration(ran?.step),
        retries: retriesOf(ran?.step),
        row: ran && { execution: execution.id, step: ran.index },
      },
    };
  });

  const notes: Note[] = (definition?.problems ?? []).map(({ message }) => warning(message));
  if (!definition)
    notes.push({
      text: 'The source of this flow was not found, so it is drawn from an execution, without its conditions.',
    });
  if (definition && !definition.buildSite) notes.push({ text: 'No build() call was found for this chain.' });
  if (summary && isEditedSince(summary, definition))
    notes.push({ text: 'The flow’s source has changed since this execution ran.' });
  return {
    flow: directory.brief(flow),
    nodes,
    isDataRecorded,
    mayMapReadMore: mapReads?.isOpen ?? false,
    hasMap: definition?.map !== undefined || (execution ?? sample)?.mapped !== undefined,
    completions: directory.counted(flow).filter(({ status }) => status === 'completed').length,
    execution: brief,
    latest: executions
      .slice(-CHOICES)
      .reverse()
      .map((each) => described(traces, briefOf(each))),
    notes,
    mermaid: toMermaid(flow.name, nodes),
  };
}
