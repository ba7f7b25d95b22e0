import { dataKeys, unescapeKey } from '../../../observer/src/protocol/values.js';
import { branchName, retriesOf, spanDuration, stepDuration, type Execution } from '../model/execution.js';
import { revisionRange } from '../model/state.js';
import { stepStats } from '../model/stats.js';
import { listSteps } from '../model/steps.js';
import { briefOf } from '../model/summary.js';
import type { KeySet, StepDefinition } from '../source/index/definitions.js';
import type { Flow } from '../workspace/flow-directory.js';
import type { Traces } from '../workspace/traces.js';
import { matchSteps } from '../workspace/written-steps.js';
import type { Graph, GraphNode } from './graph-types.js';
import { toMermaid } from './mermaid.js';
import { warning, type Note } from './notes.js';

const CHOICES = 30;
const OPEN: KeySet = { keys: [], isOpen: true };

type Shape = Omit<StepDefinition, 'site' | 'handler'>;

/** The keys that a step really changed, which its source does not always show. */
function observedWrites(execution: Execution | undefined, name: string): string[] {
  const index = execution?.steps.findIndex((step) => step.name === name) ?? -1;
  const changes = execution && index >= 0 ? execution.revisions.slice(...revisionRange(execution, index)) : [];
  return changes.flatMap(({ set }) => dataKeys(set).map(unescapeKey));
}

function linkData(nodes: GraphNode[]): void {
  nodes.forEach((node, reader) => {
    for (const read of node.reads) {
      for (let writer = reader - 1; writer >= 0; writer--) {
        const earlier = nodes[writer]!;
        const write = earlier.writes.find(({ key }) => key === read.key);
        if (!write) continue;
        read.steps.unshift(writer);
        write.steps.push(reader);
        // A step that may not run, or that only updates the value, does not hide those before it.
        if (
          earlier.condition === undefined &&
          !earlier.isOptional &&
          !earlier.reads.some(({ key }) => key === read.key)
        )
          break;
      }
    }
  });
}

function shapesOf({ definition }: Flow, sample: Execution | undefined): Shape[] {
  const recorded = sample ? listSteps(sample, undefined) : [];
  return (
    definition?.steps ?? recorded.map(({ name, kind }) => ({ name, label: name, kind, reads: OPEN, writes: OPEN }))
  );
}

export function buildGraph(traces: Traces, flowKey: string, executionId: string | undefined): Graph | undefined {
  const { store, directory } = traces;
  const flow = directory.get(flowKey);
  if (!flow) return undefined;
  const { definition, executions } = flow;
  const summary = executions.findLast(({ id }) => id === executionId);
  const sampleId = (
    executions.findLast(({ status, fromStore }) => status === 'completed' && !fromStore) ?? executions.at(-1)
  )?.id;
  const sample = sampleId === undefined ? undefined : store.execution(sampleId);
  const execution = summary && store.execution(summary.id);
  const brief = summary && briefOf(summary);
  const shapes = shapesOf(flow, sample);
  const stats = new Map(
    stepStats(
      directory.counted(flow),
      shapes.map((shape) => shape.label),
    ).map((step) => [step.name, step]),
  );
  const matched = execution && definition && matchSteps(execution, definition);
  const listed = execution ? listSteps(execution, definition) : [];

  const nodes = shapes.map((shape): GraphNode => {
    const { label, kind, condition, isOptional, retry, channel, strategy, group, branches = [], reads, writes } = shape;
    const ran = matched ? matched.get(shape as StepDefinition) : listed.find((step) => step.name === label);
    const attempt = ran?.step?.attempts.at(-1);
    const written = new Set([...writes.keys, ...observedWrites(execution ?? sample, label)]);
    return {
      name: label,
      kind,
      condition,
      isOptional,
      facts: [
        channel && `to ${channel}`,
        strategy && `${strategy} merge`,
        retry && `${retry.maxAttempts ?? 'several'} attempts`,
      ].filter((fact) => typeof fact === 'string'),
      group: group && { id: JSON.stringify(group.site), label: group.label },
      branches: branches.map((source, index) => {
        const branch = attempt?.branches.find((candidate) => candidate.index === index);
        return {
          name: branchName({ index, name: 'name' in source ? source.name : undefined }),
          status: branch?.status,
          duration: branch && spanDuration(branch),
        };
      }),
      reads: reads.keys.map((key) => ({ key, steps: [] })),
      writes: [...written].map((key) => ({ key, steps: [] })),
      mayReadMore: reads.isOpen,
      mayWriteMore: writes.isOpen,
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
  linkData(nodes);

  const notes: Note[] = (definition?.problems ?? []).map(({ message }) => warning(message));
  if (!definition)
    notes.push({
      text: 'The source of this flow was not found, so it is drawn from an execution, without its conditions.',
    });
  if (definition && !definition.buildSite) notes.push({ text: 'No build() call was found for this chain.' });
  if (definition && summary && definition.changedAt > summary.ranAt)
    notes.push({ text: 'The flow’s source has changed since this execution ran.' });
  return {
    flow: directory.brief(flow),
    nodes,
    completions: directory.counted(flow).filter(({ status }) => status === 'completed').length,
    execution: brief,
    latest: executions.slice(-CHOICES).reverse().map(briefOf),
    notes,
    mermaid: toMermaid(flow.name, nodes),
  };
}
