import { REPLAY_PROCESS } from '../../model/summary.js';
import type { ExecutionEvent } from '../../../../observer/src/protocol/events.js';
import type { LineValues } from '../../model/line-values.js';
import type { Location } from '../../model/location.js';
import { unavailable, type ReplayResult } from '../../model/replay.js';
import type { RowRef } from '../../model/row-ref.js';
import { briefOf, type Summary } from '../../model/summary.js';
import type { FlowDefinition } from '../../source/index/definitions.js';
import { batched } from '../../support/batched.js';
import type { Disposable } from '../../support/disposable.js';
import { messageOf } from '../../support/log.js';
import { getOrAdd, setNewest } from '../../support/maps.js';
import { Signal } from '../../support/signal.js';
import type { Traces } from '../../workspace/traces.js';
import { Accepted } from './accepted.js';
import { executionsOf, titleOf, type Batch, type Replayed, type ReplayTarget } from './batch.js';
import { withChildrenInPlace } from './child-times.js';
import type { Focus, Job, Order, Outcome } from './messages.js';
import { mocksCode } from './mocks.js';
import { definitionToReplay, prepare, type Prepared } from './preparation.js';
import { ReplayProcess } from './replay-process.js';

const PROGRESS_MS = 100;
/** The events of any other replay are made again when it is opened. */
const MOST_KEPT = 50;

export interface ReplayHost {
  dist: string;
  /** Whether code may be run now. */
  mayRun(): boolean;
  redactKeys?(): string[];
}

/** Replays the executions of one console, or of one trace file, on the workspace's code. */
export class Replays implements Disposable {
  readonly changed = new Signal();
  /** The one that the panel shows. */
  batch: Batch | undefined;
  /** For the lenses: each flow's latest replay of many executions. */
  readonly byFlow = new Map<string, Batch>();
  private readonly keptEvents = new Map<string, { result: ReplayResult; events: ExecutionEvent[] }>();
  /** The results of the replays that have been opened, by their own ids. */
  private readonly opened = new Map<string, ReplayResult>();
  private readonly processes = new Set<ReplayProcess>();
  private running: { batch: Batch; process: ReplayProcess } | undefined;
  private readonly tellSoon = batched(() => this.changed.fire(), PROGRESS_MS);

  constructor(
    readonly traces: Traces,
    readonly host: ReplayHost,
  ) {}

  /** Stops the batch before it. Resolves when this one has ended. */
  async start(target: ReplayTarget, savedFiles?: string[]): Promise<Batch> {
    this.requireTrust();
    this.stop();
    const batch: Batch = {
      target,
      title: titleOf(this.traces, target),
      state: 'running',
      total: 0,
      replayed: [],
      savedFiles,
    };
    const process = this.newProcess();
    this.running = { batch, process };
    this.batch = batch;
    this.keptEvents.clear();
    this.changed.fire();
    try {
      await this.work(batch, process);
    } catch (error) {
      batch.problem = messageOf(error);
    }
    this.end(process);
    if (batch.state === 'running') batch.state = 'done';
    if (batch.state === 'done') for (const key of target.flowKeys ?? []) this.byFlow.set(key, batch);
    this.changed.fire();
    return batch;
  }

  /** Makes a flow's latest replay the one that the panel shows. */
  reveal(flowKey: string): void {
    if (this.batch?.state !== 'running') this.batch = this.byFlow.get(flowKey) ?? this.batch;
    this.changed.fire();
  }

  stop(): void {
    const { batch, process } = this.running ?? {};
    if (batch?.state === 'running') batch.state = 'stopped';
    process?.dispose();
  }

  /** Makes the changes of these executions, or of all in the batch, what is expected. Gives how many there were. */
  accept(ids?: string[]): number {
    const changed = (this.batch?.replayed ?? []).filter(
      ({ brief, result }) => result.verdict === 'changed' && (ids?.includes(brief.id) ?? true),
    );
    if (!changed.length) return 0;
    const accepted = this.accepted();
    accepted.accept(changed.map(({ brief, result }) => ({ execution: brief.id, flow: brief.flow, result })));
    for (const each of changed) {
      const { result } = each;
      const isReverted = accepted.applyTo(each.brief.id, result) === result;
      each.result = isReverted
        ? { verdict: result.unchecked.length ? 'partial' : 'same', changes: [], unchecked: result.unchecked }
        : accepted.applyTo(each.brief.id, result);
    }
    this.changed.fire();
    return changed.length;
  }

  /** Gives the id under which an execution's replay can be shown and compared. It is in no list, history or figure. */
  async open(id: string): Promise<string> {
    const { result, events = [] } =
      this.keptEvents.get(id) ?? (await this.once(id, { kind: 'check', wantsEvents: true }));
    const [start] = events;
    if (!start) throw new Error(result.problem ?? 'The replay ran no step.');
    this.traces.store.keepApart(REPLAY_PROCESS, withChildrenInPlace(events));
    setNewest(this.opened, start.id, result, MOST_KEPT);
    return start.id;
  }

  resultOf(replayId: string): ReplayResult | undefined {
    return this.opened.get(replayId);
  }

  /** Rejects with a message for the user. */
  async lineValues(row: RowRef): Promise<LineValues> {
    const { result, lines } = await this.once(row.execution, { kind: 'lines', focus: this.focusOf(row) });
    if (!lines) throw new Error(result.problem);
    return { ...lines, caveat: lines.caveat && this.withShortPaths(lines.caveat) };
  }

  /** What a process under a debugger needs, to stop at this place in a step. */
  async debugOrder(row: RowRef, pauseAt: Location): Promise<Prepared & { order: Order }> {
    this.requireTrust();
    const focus = this.focusOf(row);
    const prepared = await prepare(this.traces, await this.definitionOf(row.execution), { pauseAt });
    return {
      ...prepared,
      order: { program: prepared.program, job: this.jobFor(row.execution, { kind: 'debug', focus }) },
    };
  }

  /** The keys of the flows that have executions, and whose code includes this file. */
  async flowsAffectedBy(file: string): Promise<string[]> {
    const { directory, index } = this.traces;
    await index.ready();
    const keys: string[] = [];
    for (const { key, definition, executions } of directory.all()) {
      const entries = definition && executions.length ? [(definition.buildSite ?? definition.location).file] : [];
      if (entries.length && (await index.compile({ entries }))?.modules.some((module) => module.file === file))
        keys.push(key);
    }
    return keys;
  }

  dispose(): void {
    this.stop();
    this.tellSoon.dispose();
    for (const process of this.processes) process.dispose();
  }

  private async work(batch: Batch, process: ReplayProcess): Promise<void> {
    const { traces } = this;
    const summaries = await executionsOf(traces, batch.target);
    const accepted = this.accepted();
    const earlier = this.earlierDigests(batch.target);
    const byDefinition = new Map<FlowDefinition | undefined, Summary[]>();
    for (const summary of summaries)
      getOrAdd(byDefinition, traces.directory.definitionOf(summary), () => []).push(summary);
    batch.total = summaries.length;
    for (const group of byDefinition.values()) {
      const preparations = new Map<string, Promise<Prepared>>();
      const flowKeys = new Map<string, string | undefined>();
      for (const summary of group) {
        const { id, flow } = summary;
        const preparing = getOrAdd(preparations, flow, async () =>
          prepare(traces, definitionToReplay(traces, summary), { redactKeys: this.host.redactKeys?.() }),
        );
        const { result, events } = await preparing.then(
          (prepared): Promise<Outcome> | Outcome =>
            batch.state === 'running'
              ? process.carryOut(
                  prepared,
                  this.jobFor(id, { kind: 'check', wantsEvents: this.keptEvents.size < MOST_KEPT && undefined }),
                )
              : { result: unavailable('') },
          (error: unknown): Outcome => ({ result: unavailable(messageOf(error)) }),
        );
        if (batch.state !== 'running') return;
        if (result.problem) result.problem = this.withShortPaths(result.problem);
        if (events) this.keptEvents.set(id, { result, events });
        const flowKey = getOrAdd(flowKeys, flow, () => traces.directory.flowOf(summary)?.key);
        const replayed: Replayed = { brief: briefOf(summary), flowKey, result: accepted.applyTo(id, result) };
        replayed.differedBefore = (result.digest !== undefined && earlier.get(id) === result.digest) || undefined;
        batch.replayed.push(replayed);
        this.tellSoon();
      }
    }
  }

  private earlierDigests({ flowKeys = [] }: ReplayTarget): Map<string, string | undefined> {
    const earlier = flowKeys.flatMap((key) => this.byFlow.get(key)?.replayed ?? []);
    return new Map(earlier.map(({ brief, result }) => [brief.id, result.digest]));
  }

  private async once(id: string, task: Job['task']): Promise<Outcome> {
    this.requireTrust();
    const prepared = await prepare(this.traces, await this.definitionOf(id), {
      hasProbes: task.kind === 'lines',
      redactKeys: this.host.redactKeys?.(),
    });
    const process = this.newProcess();
    const outcome = await process.carryOut(prepared, this.jobFor(id, task)).finally(() => this.end(process));
    outcome.result.problem &&= this.withShortPaths(outcome.result.problem);
    return outcome;
  }

  private async definitionOf(id: string): Promise<FlowDefinition> {
    await this.traces.index.ready();
    const summary = this.traces.store.summary(id);
    if (!summary) throw new Error('That execution is no longer kept.');
    return definitionToReplay(this.traces, summary);
  }

  private focusOf({ execution, step: position, attempt, branch }: RowRef): Focus {
    const step = this.traces.store.execution(execution)?.steps[position ?? -1];
    if (!step?.attempts.length) throw new Error('That step did not run in this execution. Choose one that did.');
    return { step: step.name, attempt, branch };
  }

  private jobFor(id: string, task: Job['task']): Job {
    const { store, paths } = this.traces;
    const recordings = store.withDescendants([id]).map((each) => store.events(each));
    return { recordings, task, wasMocked: mocksCode(paths, store.summary(id)?.test?.file) };
  }

  private accepted(): Accepted {
    return new Accepted(this.traces.paths.roots[0] ?? '.');
  }

  private withShortPaths(text: string): string {
    return this.traces.paths.roots.reduce(
      (rest, root) => rest.replaceAll(`${root}/`, '').replaceAll(`${root}\\`, ''),
      text,
    );
  }

  private requireTrust(): void {
    if (!this.host.mayRun())
      throw new Error('A replay runs code, which needs a trusted workspace. Use Workspaces: Manage Workspace Trust.');
  }

  private newProcess(): ReplayProcess {
    const process = new ReplayProcess(this.host.dist);
    this.processes.add(process);
    return process;
  }

  private end(process: ReplayProcess): void {
    process.dispose();
    this.processes.delete(process);
  }
}
