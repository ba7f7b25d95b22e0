import { basename, dirname } from 'node:path';
import { inBlocks } from '../model/blocks.js';
import { flowStats, type Stats } from '../model/stats.js';
import type { Summary } from '../model/summary.js';
import type { FlowDefinition } from '../source/index/definitions.js';
import { portable, type WorkspacePaths } from '../source/paths.js';
import { getOrAdd } from '../support/maps.js';
import { largest } from '../support/numbers.js';
import { FolderSorter } from './folder-sorter.js';

export interface FlowBrief extends Stats {
  key: string;
  name: string;
  /** Tells flows of one name apart. */
  where?: string;
  failures: number;
  /** How many of the runs have a warning that is not muted. */
  warned: number;
  /** Runs by a test runner that are in none of the other figures. */
  testRuns: number;
  /** Reruns and what they ran, which are never in the other figures. */
  reruns: number;
}

/** A flow as users think of it: what is written, what has run, or both. */
export interface Flow {
  key: string;
  name: string;
  where?: string;
  definition?: FlowDefinition;
  /** Oldest first. */
  executions: readonly Summary[];
}

export interface FlowSources {
  definitions(): readonly FlowDefinition[];
  executions(): ReadonlyMap<string, readonly Summary[]>;
  /** Without this, the flows that a rerun ran are taken for real traffic. */
  isInRerun?(summary: Summary): boolean;
}

/** Where a flow is, if its executions fit more than one of those that are written. */
export const SEVERAL_OF_ONE_NAME = 'one of several with this name';

const homeOf = (definition: FlowDefinition): string => (definition.buildSite ?? definition.location).file;

/** Keeps those that score highest. */
function best<T>(items: T[], score: (item: T) => number): T[] {
  const scores = items.map(score);
  const highest = largest(scores);
  return items.filter((_, index) => scores[index] === highest);
}

function sharedFolders(a: string, b: string): number {
  const [left, right] = [portable(a).split('/'), portable(b).split('/')];
  const differsAt = left.findIndex((part, index) => part !== right[index]);
  return differsAt < 0 ? left.length : differsAt;
}

/** Whether every step that ran could be one of this definition's. */
const couldRun = ({ steps }: FlowDefinition, ran: readonly string[]): boolean =>
  steps.some((step) => step.name === undefined) || ran.every((name) => steps.some((step) => step.name === name));

const countIn = (blocks: Summary[][]): number => blocks.reduce((sum, block) => sum + block.length, 0);

/** Joins the flows that are written to the executions that ran. */
export class FlowDirectory {
  countsTests = false;
  private readonly countedOf = new WeakMap<Flow, readonly Summary[]>();
  private readonly byName = new Map<string, Flow[]>();
  private flows: Flow[] | undefined;
  /** Every name, in order. It is kept between listings, because sorting is quick when few names are new. */
  private names: { name: string; order: string }[] = [];
  private readonly listed = new Set<string>();
  private written: { definitions: readonly FlowDefinition[]; byLabel: Map<string, FlowDefinition[]> } | undefined;
  private readonly briefs = new WeakMap<Flow, FlowBrief>();
  private readonly folders: FolderSorter;
  private readonly originalBlocks = inBlocks((block) => block.filter((summary) => !this.isInRerun(summary)));
  private readonly trafficBlocks = inBlocks((block) =>
    block.filter((summary) => summary.process.testRunner === undefined && !this.isInRerun(summary)),
  );

  constructor(
    private readonly sources: FlowSources,
    private readonly paths: WorkspacePaths,
  ) {
    this.folders = new FolderSorter(paths);
  }

  /** With a name, the figures of other flows are kept. */
  invalidate(name?: string): void {
    if (name === undefined) {
      this.byName.clear();
      this.written = undefined;
    } else {
      this.byName.delete(name);
    }
    this.flows = undefined;
  }

  /** By name. */
  all(): Flow[] {
    this.flows ??= this.sortedNames().flatMap(({ name }) => this.withName(name));
    return [...this.flows];
  }

  get(key: string): Flow | undefined {
    const hasKey = (flow: Flow): boolean => flow.key === key;
    // A key is the flow's name or, where several flows have that name, the name and a place.
    const names = [key, ...[...key.matchAll(/(?= in )/g)].map(({ index }) => key.slice(0, index))];
    return names.flatMap((name) => this.withName(name)).find(hasKey);
  }

  flowOf(summary: Summary): Flow | undefined {
    const named = this.withName(summary.flow);
    return named.length > 1 ? named.find((flow) => flow.executions.includes(summary)) : named[0];
  }

  /** A flow whose name is computed still has steps to link to, if only one such flow fits what ran. */
  definitionOf(summary: Summary): FlowDefinition | undefined {
    const definition = this.flowOf(summary)?.definition;
    if (definition) return definition;
    const unnamed = this.sources
      .definitions()
      .filter((candidate) => candidate.name === undefined && couldRun(candidate, summary.stepNames))
      .filter((candidate) => this.folders.fits(summary, homeOf(candidate)));
    const file = summary.file && this.paths.local(summary.file);
    const hasEvidence = (candidate: FlowDefinition): boolean =>
      homeOf(candidate) === summary.process.command ||
      candidate.steps.some((step) => step.name !== undefined && summary.stepNames.includes(step.name));
    const fitting = unnamed.filter((candidate) => (file ? homeOf(candidate) === file : hasEvidence(candidate)));
    return fitting.length === 1 ? fitting[0] : undefined;
  }

  /** The executions that figures and marks are made of. Reruns are not traffic, and tests fail flows on purpose. */
  counted(flow: Flow): readonly Summary[] {
    let counted = this.countedOf.get(flow);
    if (counted) return counted;
    const blocks = (this.countsTests ? this.originalBlocks : this.trafficBlocks)(flow.executions).reverse();
    counted = countIn(blocks) === flow.executions.length ? flow.executions : blocks.flat();
    this.countedOf.set(flow, counted);
    return counted;
  }

  brief(flow: Flow): FlowBrief {
    let brief = this.briefs.get(flow);
    if (brief) return brief;
    const { key, name, where, executions } = flow;
    const counted = this.counted(flow);
    const originals = counted === executions ? executions.length : countIn(this.originalBlocks(executions));
    const testRuns = originals - counted.length;
    const warned = counted.reduce((sum, { heeded }) => sum + Number(heeded !== undefined), 0);
    brief = { key, name, where, warned, testRuns, reruns: executions.length - originals, ...flowStats(counted) };
    this.briefs.set(flow, brief);
    return brief;
  }

  private isInRerun(summary: Summary): boolean {
    return this.sources.isInRerun?.(summary) ?? summary.rerunOf !== undefined;
  }

  private definitionsByLabel(): Map<string, FlowDefinition[]> {
    const definitions = this.sources.definitions();
    if (this.written?.definitions !== definitions) {
      this.written = { definitions, byLabel: new Map() };
      for (const definition of definitions) getOrAdd(this.written.byLabel, definition.label, () => []).push(definition);
    }
    return this.written.byLabel;
  }

  private sortedNames(): FlowDirectory['names'] {
    const { listed } = this;
    const written = this.definitionsByLabel();
    const executions = this.sources.executions();
    for (const name of listed) if (!executions.has(name) && !written.has(name)) listed.delete(name);
    const names = this.names.filter(({ name }) => listed.has(name));
    for (const name of [...executions.keys(), ...written.keys()]) {
      if (!listed.has(name)) names.push({ name, order: name.toLowerCase() });
      listed.add(name);
    }
    this.names = names.sort((a, b) => (a.order < b.order ? -1 : Number(a.order > b.order)));
    return names;
  }

  private withName(name: string): Flow[] {
    const known = this.byName.get(name);
    if (known) return known;
    const definitions = this.definitionsByLabel().get(name);
    const executions = this.sources.executions().get(name);
    if (!definitions && !executions) return [];
    const flows = this.byFolder(name, definitions ?? [], executions ?? []);
    this.byName.set(name, flows);
    return flows;
  }

  /** What ran in one folder of the workspace is never charged to a flow of the same name in another. */
  private byFolder(name: string, definitions: FlowDefinition[], executions: readonly Summary[]): Flow[] {
    if (!this.folders.areSeveral) return this.named(name, definitions, executions);
    const { rest, unwritten } = this.folders.sort(executions, definitions.map(homeOf));
    const flows = definitions.length || rest.length ? this.named(name, definitions, rest) : [];
    if (!flows.length && unwritten.size === 1) return this.named(name, [], executions);
    for (const [root, ran] of unwritten)
      flows.push({ key: `${name} in ${root}`, name, where: basename(root), executions: ran });
    return flows;
  }

  private named(name: string, definitions: FlowDefinition[], executions: readonly Summary[]): Flow[] {
    if (definitions.length > 1) return this.tellApart(name, definitions, executions);
    const [definition] = definitions;
    return [
      {
        key: name,
        name,
        definition,
        executions,
        where: definition && definition.name === undefined ? 'named at run time' : undefined,
      },
    ];
  }

  /** Flows of one name are told apart by the file that built them, by their steps, and then by the process that ran them. */
  private tellApart(name: string, definitions: FlowDefinition[], executions: readonly Summary[]): Flow[] {
    const owned = new Map<FlowDefinition | undefined, Summary[]>(definitions.map((definition) => [definition, []]));
    const verdicts = new Map<readonly string[], Map<string, FlowDefinition | undefined>>();
    for (const summary of executions) {
      const known = getOrAdd(verdicts, summary.stepNames, () => new Map<string, FlowDefinition | undefined>());
      const place = summary.file ?? (summary.process.command || summary.process.cwd);
      // Processes of two folders can run one script, such as a test runner's.
      const origin = this.folders.areSeveral ? `${place}\0${this.folders.of(summary)}` : place;
      if (!known.has(origin)) known.set(origin, this.choose(definitions, summary, this.paths.local(place) ?? place));
      const owner = known.get(origin);
      getOrAdd(owned, owner, () => []).push(summary);
    }
    const byHome = new Map<string, FlowDefinition[]>();
    for (const definition of definitions) getOrAdd(byHome, homeOf(definition), () => []).push(definition);
    return [...owned].map(([definition, ran]) => {
      if (!definition) return { key: name, name, where: SEVERAL_OF_ONE_NAME, executions: ran };
      const neighbours = byHome.get(homeOf(definition)) ?? [];
      const file = this.paths.label(homeOf(definition));
      const where = neighbours.length > 1 ? `${file}:${(definition.buildSite ?? definition.location).line}` : file;
      return { key: `${name} in ${file} #${neighbours.indexOf(definition)}`, name, where, definition, executions: ran };
    });
  }

  private choose(definitions: FlowDefinition[], summary: Summary, place: string): FlowDefinition | undefined {
    let fitting = definitions.filter((definition) => this.folders.fits(summary, homeOf(definition)));
    fitting = best(fitting, (definition) => Number(summary.file !== undefined && homeOf(definition) === place));
    fitting = best(fitting, (definition) => Number(couldRun(definition, summary.stepNames)));
    fitting = best(fitting, (definition) =>
      Number(summary.status === 'completed' && definition.steps.length === summary.stepNames.length),
    );
    fitting = best(fitting, (definition) =>
      homeOf(definition) === place ? Infinity : sharedFolders(dirname(homeOf(definition)), place),
    );
    return fitting.length === 1 ? fitting[0] : undefined;
  }
}
