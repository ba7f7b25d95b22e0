import type { ExecutionEvent } from '../../../observer/src/protocol/events.js';
import type { ProcessInfo } from '../../../observer/src/protocol/transport.js';
import { Signal } from '../support/signal.js';
import { applyEvent, beginExecution, foldEvents, interrupt } from './fold.js';
import type { Execution } from './model.js';
import { summarize, type Summary } from './summary.js';

/** A stretch of a history file that holds some of one execution's events. */
export interface Extent {
  segment: string;
  offset: number;
  length: number;
}

export interface Entry {
  summary: Summary;
  /** The sequence number of its latest event. */
  seq: number;
  /** Its earlier events, on disk. */
  extents: Extent[];
  /** Its later events, which are not on disk. */
  lines: string[] | undefined;
  /** Its process went away, or dropped events, and nothing has come since. */
  isCutOff: boolean;
}

export interface StoreLimits {
  executions: number;
  /** Of the events that are held in memory. */
  characters: number;
}

export const DEFAULT_LIMITS: StoreLimits = { executions: 200_000, characters: 200e6 };

const sizeOf = (lines: string[] = []): number => lines.reduce((sum, line) => sum + line.length, 0);
const seqOf = (line: string): number => Number(/^\{"seq":(\d+)/.exec(line)?.[1] ?? 0);
const byStart = (a: Summary, b: Summary): number => a.startedAt - b.startedAt;

/** Every execution that the console knows. Each has a summary here, and is folded again from its events when it is opened. */
export class ExecutionStore {
  /** Fires the id of the execution that changed, or nothing if any may have. */
  readonly changed = new Signal<string | undefined>();
  readonly pinned = new Set<string>();
  /** Those with events that are not on disk, oldest first. */
  readonly unsaved = new Set<Entry>();
  /** Executions that started up to this time were cleared, and stay out when a process sends its backlog again. */
  clearedAt = 0;
  /** Set by the history, if there is one. */
  readSaved: (extents: Extent[]) => ExecutionEvent[] = () => [];
  /** Characters of events in memory. */
  characters = 0;
  private readonly entries = new Map<string, Entry>();
  private readonly running = new Map<string, Execution>();
  /** Running executions whose summaries are behind their events. */
  private readonly stale = new Set<string>();
  private readonly byFlow = new Map<string, Summary[]>();
  private readonly children = new Map<string, string[]>();
  private lastOpened: Execution | undefined;

  constructor(private readonly limits: StoreLimits = DEFAULT_LIMITS) {}

  get size(): number {
    return this.entries.size;
  }

  /** Returns the execution that the event went to. Repeats are left out, and so are events of one whose start was never seen. */
  add(process: ProcessInfo, event: ExecutionEvent & { seq?: number }, line: string): Execution | undefined {
    const { id, seq } = event;
    let entry = this.entries.get(id);
    let execution: Execution | undefined;
    if (entry) {
      const isRepeat = event.type === 'flow.start' || (seq !== undefined && seq <= entry.seq);
      // Even a repeat shows that the process is back.
      const wasCutOff = entry.isCutOff;
      if (isRepeat && !wasCutOff) return undefined;
      if (wasCutOff) [entry.isCutOff, this.lastOpened] = [false, undefined];
      execution = this.execution(id);
      if (execution && isRepeat) this.update(entry, execution);
      if (!execution || isRepeat) return undefined;
      applyEvent(execution, event);
    } else {
      if (event.type !== 'flow.start' || event.ts <= this.clearedAt) return undefined;
      execution = beginExecution(event);
      entry = { summary: summarize(execution, process), seq: 0, extents: [], lines: undefined, isCutOff: false };
      const list = this.enter(entry);
      // Backlogs and spools arrive after newer executions of other processes.
      list.splice(list.findLastIndex((other) => other.startedAt <= event.ts) + 1, 0, entry.summary);
    }
    entry.seq = seq ?? entry.seq;
    (entry.lines ??= []).push(line);
    this.unsaved.add(entry);
    this.characters += line.length;
    this.update(entry, execution);
    this.keepWithinLimits();
    return execution;
  }

  /** Takes in executions that are on disk. Each may be new, or continue or precede what is known of it. */
  restore(saved: Omit<Entry, 'lines' | 'isCutOff'>[]): void {
    const lists = new Set<Summary[]>();
    for (const { summary, seq, extents } of saved) {
      const known = this.entries.get(summary.id);
      const isCutOff = summary.status === 'running' || summary.status === 'interrupted';
      if (isCutOff) summary.status = 'interrupted';
      if (!known) {
        const list = this.enter({ summary, seq, extents, lines: undefined, isCutOff });
        list.push(summary);
        lists.add(list);
        continue;
      }
      this.markSaved(known, extents, seq);
      if (this.lastOpened?.id === summary.id) this.lastOpened = undefined;
      if (seq <= known.seq) continue;
      // Another window is ahead of this one.
      const wasRunning = this.running.delete(summary.id);
      this.stale.delete(summary.id);
      Object.assign(known, { seq, summary: Object.assign(known.summary, summary), isCutOff: isCutOff && !wasRunning });
      const execution = wasRunning && this.execution(summary.id);
      if (execution) this.update(known, execution);
    }
    for (const list of lists) list.sort(byStart);
    this.keepWithinLimits();
    this.changed.fire(undefined);
  }

  /** Its events up to `seq` are on disk now, and leave memory. */
  markSaved(entry: Entry, extents: Extent[], seq: number): void {
    const later = seq >= entry.seq ? [] : (entry.lines ?? []).filter((line) => seqOf(line) > seq);
    this.characters -= sizeOf(entry.lines) - sizeOf(later);
    entry.lines = later.length ? later : undefined;
    entry.extents = entry.extents.concat(extents);
    if (!later.length) this.unsaved.delete(entry);
  }

  /** Nothing more is expected from this process instance, or from any. An event that comes anyway revives its execution. */
  cutOff(instance?: string, lostEvents: boolean = false): void {
    for (const [id, execution] of [...this.running]) {
      const entry = this.entries.get(id);
      if (!entry || (instance !== undefined && entry.summary.process.instance !== instance)) continue;
      const mark: ExecutionEvent = { id, t: execution.duration * 1000, type: 'withheld' };
      if (lostEvents) this.add(entry.summary.process, mark, JSON.stringify(mark));
      entry.isCutOff = true;
      interrupt(execution);
      this.update(entry, execution);
    }
  }

  entry(id: string): Entry | undefined {
    this.refresh();
    return this.entries.get(id);
  }

  events(id: string): ExecutionEvent[] {
    const { extents = [], lines = [] } = this.entries.get(id) ?? {};
    return [
      ...(extents.length ? this.readSaved(extents) : []),
      ...lines.map((line) => JSON.parse(line) as ExecutionEvent),
    ];
  }

  execution(id: string): Execution | undefined {
    const open = this.running.get(id) ?? (this.lastOpened?.id === id ? this.lastOpened : undefined);
    if (open) return open;
    const execution = foldEvents(this.events(id));
    if (execution && this.entries.get(id)?.isCutOff) interrupt(execution);
    return (this.lastOpened = execution);
  }

  /** Cheaper than `summary`, which first brings every running execution's up to date. */
  flowNameOf(id: string): string | undefined {
    return this.entries.get(id)?.summary.flow;
  }

  summary(id: string): Summary | undefined {
    return this.entry(id)?.summary;
  }

  /** By its id, by its id on a classic server, or else the newest with this correlation id. */
  find(id: string): Summary | undefined {
    const known = this.summary(id);
    if (known) return known;
    const named = this.where((summary) => summary.callerId === id || summary.id.startsWith(`${id}@`));
    // A flow often passes its correlation id on to those that it runs.
    return named.findLast(({ parentId = '' }) => this.summary(parentId)?.callerId !== id) ?? named.at(-1);
  }

  /** Oldest first. */
  where(test: (summary: Summary) => boolean): Summary[] {
    return ([] as Summary[]).concat(...[...this.flows().values()].map((list) => list.filter(test))).sort(byStart);
  }

  /** Those that no execution here ran, oldest first. */
  outermost(): Summary[] {
    return this.where(({ parentId }) => parentId === undefined || !this.entries.has(parentId));
  }

  /** Each flow's executions, oldest first. */
  flows(): ReadonlyMap<string, readonly Summary[]> {
    this.refresh();
    return this.byFlow;
  }

  childrenOf(id: string): readonly string[] {
    return this.children.get(id) ?? [];
  }

  /** These executions and all that they ran. */
  withDescendants(ids: Iterable<string>): string[] {
    const all = new Set(ids);
    for (const id of all) for (const child of this.childrenOf(id)) all.add(child);
    return [...all];
  }

  clear(at: number = Date.now()): void {
    this.clearedAt = at;
    this.pinned.clear();
    this.remove(({ summary }) => summary.startedAt <= at);
  }

  remove(test: (entry: Entry) => boolean): void {
    const gone = new Set<Summary>();
    for (const entry of this.entries.values()) {
      if (!test(entry)) continue;
      const { id, parentId } = entry.summary;
      for (const index of [this.entries, this.running, this.stale]) index.delete(id);
      this.unsaved.delete(entry);
      this.characters -= sizeOf(entry.lines);
      gone.add(entry.summary);
      const siblings = parentId === undefined ? undefined : this.children.get(parentId);
      if (siblings?.splice(siblings.indexOf(id), 1) && !siblings.length) this.children.delete(parentId!);
    }
    if (!gone.size) return;
    for (const flow of new Set([...gone].map((summary) => summary.flow))) {
      const kept = this.byFlow.get(flow)!.filter((summary) => !gone.has(summary));
      if (kept.length) this.byFlow.set(flow, kept);
      else this.byFlow.delete(flow);
    }
    this.lastOpened = undefined;
    this.changed.fire(undefined);
  }

  /** Returns its flow's list, for the caller to put it in. */
  private enter(entry: Entry): Summary[] {
    const { id, flow, parentId } = entry.summary;
    this.entries.set(id, entry);
    if (parentId !== undefined)
      (this.children.get(parentId) ?? this.children.set(parentId, []).get(parentId)!).push(id);
    return this.byFlow.get(flow) ?? this.byFlow.set(flow, []).get(flow)!;
  }

  private update(entry: Entry, execution: Execution): void {
    const { id } = execution;
    if (execution.status === 'running') {
      this.running.set(id, execution);
      this.stale.add(id);
    } else {
      this.running.delete(id);
      this.stale.delete(id);
      this.lastOpened = execution;
      Object.assign(entry.summary, summarize(execution, entry.summary.process));
    }
    this.changed.fire(id);
  }

  private refresh(): void {
    if (!this.stale.size) return;
    for (const id of this.stale) {
      const { summary } = this.entries.get(id)!;
      Object.assign(summary, summarize(this.running.get(id)!, summary.process));
    }
    this.stale.clear();
  }

  /** Frees a tenth of the room at once, so that lists are not rewritten for every execution. The oldest finished ones go first. */
  private keepWithinLimits(): void {
    const { limits } = this;
    if (this.entries.size <= limits.executions && this.characters <= limits.characters) return;
    let [count, characters] = [this.entries.size - 0.9 * limits.executions, this.characters - 0.9 * limits.characters];
    const kept = new Set(this.withDescendants(this.pinned));
    const oldest = this.where(({ id }) => !kept.has(id));
    const victims = new Set<Summary>();
    for (const summary of [
      ...oldest.filter(({ status }) => status !== 'running'),
      ...oldest.filter(({ status }) => status === 'running'),
    ]) {
      const size = sizeOf(this.entries.get(summary.id)!.lines);
      if (count <= 0 && (characters <= 0 || !size)) continue;
      victims.add(summary);
      count--;
      characters -= size;
    }
    this.remove(({ summary }) => victims.has(summary));
  }
}
