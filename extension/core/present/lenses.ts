import { joined } from '../../../observer/src/protocol/display.js';
import type { Replays } from '../features/replay/replays.js';
import { branchName } from '../model/execution.js';
import type { Location } from '../model/location.js';
import { branchStats, stepStats } from '../model/stats.js';
import type { FlowDefinition, StepDefinition } from '../source/index/definitions.js';
import type { Flow, FlowDirectory } from '../workspace/flow-directory.js';
import type { Traces } from '../workspace/traces.js';
import { lensText } from './replay.js';
import type { Route } from './route.js';
import { runsText, whyNoRuns } from './written.js';

const MOST_ON_A_LINE = 3;

export interface Lens {
  location: Location;
  title: string;
  route: Route;
}

interface Handler {
  step: StepDefinition;
  /** Its position, in a parallel step. */
  branch?: number;
  location: Location;
  name?: string;
}

function handlersIn({ steps }: FlowDefinition, file: string): Handler[] {
  return steps.flatMap((step) =>
    (step.branches ?? [step.handler]).flatMap((source, index) => {
      if (step.kind === 'break' || !('location' in source) || source.location.file !== file) return [];
      return [{ step, branch: step.branches && index, location: source.location, name: source.name }];
    }),
  );
}

const viewOf = (directory: FlowDirectory, flow: Flow): 'catalog' | 'graph' =>
  directory.counted(flow).length ? 'catalog' : 'graph';

function handlerLenses(directory: FlowDirectory, flow: Flow, handlers: Handler[]): Lens[] {
  const executions = directory.counted(flow);
  // A column of "never run" within a chain would say nothing that the flow's own lens does not.
  const shown = handlers.filter(({ name }) => executions.length || name !== undefined);
  if (!shown.length) return [];
  const statsByStep = new Map(stepStats(executions, []).map((stats) => [stats.name, stats]));
  const statsOfBranch = branchStats(executions);
  const figuresOf = ({ step, branch }: Handler): string | undefined => {
    const stats = statsByStep.get(step.label);
    if (!stats) return whyNoRuns(executions.length ? {} : directory.brief(flow));
    // Where the branches were not seen, the group's figures would be taken for this handler's.
    const own = branch === undefined ? stats : statsOfBranch(step.label, branch);
    return own && runsText(own);
  };
  return shown.map((handler) => {
    const { step, branch, location, name } = handler;
    const path = [
      location.file !== step.site.file && flow.name,
      step.label,
      branch !== undefined && branchName({ name, index: branch }),
    ];
    return {
      location,
      title: joined([joined(path, ' › '), figuresOf(handler)]),
      route: { view: viewOf(directory, flow), flowKey: flow.key, step: step.label },
    };
  });
}

function flowLens(directory: FlowDirectory, flow: Flow, location: Location): Lens {
  const isHere = (other: Location | undefined): boolean =>
    other?.file === location.file && other.line === location.line;
  const isShared = directory.all().some((other) => other !== flow && isHere(other.definition?.location));
  return {
    location,
    title: joined([isShared && flow.name, runsText(directory.brief(flow))]),
    route: { view: viewOf(directory, flow), flowKey: flow.key },
  };
}

export function lensesIn({ directory }: Traces, file: string): Lens[] {
  const lenses = directory.all().flatMap((flow): Lens[] => {
    const { definition } = flow;
    if (!definition) return [];
    const ofHandlers = handlerLenses(directory, flow, handlersIn(definition, file));
    // A chain that several flows share has a lens at each `build()`.
    const location = (flow.where && definition.buildSite) || definition.location;
    return location.file === file ? [flowLens(directory, flow, location), ...ofHandlers] : ofHandlers;
  });
  const countByLine = new Map<number, number>();
  return lenses.filter(({ location: { line } }) => {
    const count = (countByLine.get(line) ?? 0) + 1;
    countByLine.set(line, count);
    return count <= MOST_ON_A_LINE;
  });
}

/** Each flow's latest replay, over the flow, or else over the first of its handlers, or else at the top of a file that was saved. */
export function replayLensesIn({ traces, byFlow, batch: current }: Replays, file: string): Lens[] {
  const isRunning = (key: string): boolean =>
    current?.state === 'running' && current.target.flowKeys?.includes(key) === true;
  return [...new Set([...byFlow.keys(), ...(current?.target.flowKeys ?? [])])].flatMap((key): Lens[] => {
    const { definition, name } = traces.directory.get(key) ?? {};
    const batch = isRunning(key) ? current : byFlow.get(key);
    if (!definition || !batch) return [];
    const own = definition.location.file === file ? definition.location : handlersIn(definition, file)[0]?.location;
    const location = own ?? (batch.savedFiles?.includes(file) ? { file, line: 1, column: 1 } : undefined);
    const text = batch.state === 'running' ? 'replaying…' : lensText(traces, batch, key);
    return location ? [{ location, title: joined([!own && name, text]), route: { view: 'replay', flowKey: key } }] : [];
  });
}
