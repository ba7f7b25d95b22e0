import type { ExecutionEvent, ProcessInfo } from '../../../observer/src/protocol/events.js';
import { Signal } from '../support/signal.js';
import { applyEvent, beginExecution, foldEvents, interrupt } from './fold.js';
import type { Execution } from './model.js';
import { summarize, type Summary } from './summary.js';

interface Entry {
  summary: Summary;
  /** Its events as they came. A finished execution is folded again when someone opens it. */
  lines: string[];
  size: number;
  /** Its process went away, or dropped events, and nothing has come since. */
  isCutOff: boolean;
}

export interface StoreLimits {
  executions: number;
  characters: number;
}

export const DEFAULT_LIMITS: StoreLimits = { executions: 10_000, characters: 200e6 };

/** Every execution that the console knows, within limits. The oldest finished ones go first. */
export class ExecutionStore {
  /** Fires the id of the execution that changed, or nothing if any may have. */
  readonly changed = new Signal<string | undefined>();
  private readonly entries = new Map<string, Entry>();
  private readonly running = new Map<string, Execution>();
  /** Running executions whose summaries are behind their events. */
  private readonly stale = new Set<string>();
  private readonly byFlow = new Map<string, Summary[]>();
  private readonly children = new Map<string, string[]>();
  private lastOpened: Execution | undefined;
  private characters = 0;

  constructor(private readonly limits: StoreLimits = DEFAULT_LIMITS) {}

  get size(): number {
    return this.entries.size;
  }

  /** Returns the execution that the event went to. Events of one whose start was never seen are left out. */
  add(process: ProcessInfo, event: ExecutionEvent, line: string): Execution | undefined {
    const { id } = event;
    let entry = this.entries.get(id);
    let execution: Execution | undefined;
    if (event.type === 'flow.start') {
      if (entry) return undefined;
      execution = beginExecution(event);
      entry = { summary: summarize(execution, process), lines: [], size: 0, isCutOff: false };
      this.list(entry);
    } else {
      if (!entry) return undefined;
      if (entry.isCutOff) this.lastOpened = undefined;
      entry.isCutOff = false;
      execution = this.execution(id)!;
      applyEvent(execution, event);
    }
    entry.lines.push(line);
    entry.size += line.length;
    this.characters += line.length;
    if (execution.status === 'running') {
      this.running.set(id, execution);
      this.stale.add(id);
    } else {
      this.finish(entry, execution);
    }
    this.changed.fire(id);
    if (this.entries.size > this.limits.executions || this.characters > this.limits.characters) this.evict();
    return execution;
  }

  /** Nothing more is expected from this process instance. An event that comes anyway revives its execution. */
  cutOff(instance: string, lostEvents: boolean = false): void {
    for (const [id, execution] of this.running) {
      const entry = this.entries.get(id)!;
      if (entry.summary.process.instance !== instance) continue;
      const mark: ExecutionEvent = { id, t: execution.duration * 1000, type: 'withheld' };
      if (lostEvents) this.add(entry.summary.process, mark, JSON.stringify(mark));
      entry.isCutOff = true;
      interrupt(execution);
      this.finish(entry, execution);
      this.changed.fire(id);
    }
  }

  execution(id: string): Execution | undefined {
    const open = this.running.get(id) ?? (this.lastOpened?.id === id ? this.lastOpened : undefined);
    const entry = this.entries.get(id);
    if (open ?? !entry) return open;
    const execution = foldEvents(entry.lines.map((line) => JSON.parse(line) as ExecutionEvent));
    if (execution && entry.isCutOff) interrupt(execution);
    return (this.lastOpened = execution);
  }

  summary(id: string): Summary | undefined {
    this.refresh();
    return this.entries.get(id)?.summary;
  }

  /** By its id, by its id on a classic server, or else the newest with this correlation id. */
  find(id: string): Summary | undefined {
    const matches = (summary: Summary): boolean => summary.callerId === id || summary.id.startsWith(`${id}@`);
    return this.summary(id) ?? [...this.entries.values()].findLast(({ summary }) => matches(summary))?.summary;
  }

  /** Each flow's executions, oldest first. */
  flows(): ReadonlyMap<string, readonly Summary[]> {
    this.refresh();
    return this.byFlow;
  }

  childrenOf(id: string): readonly string[] {
    return this.children.get(id) ?? [];
  }

  clear(): void {
    this.remove([...this.entries.values()].filter((entry) => !this.running.has(entry.summary.id)));
  }

  private list(entry: Entry): void {
    const { summary } = entry;
    this.entries.set(summary.id, entry);
    const list = this.byFlow.get(summary.flow) ?? [];
    // Backlogs and spools arrive after newer executions of other processes.
    list.splice(list.findLastIndex((other) => other.startedAt <= summary.startedAt) + 1, 0, summary);
    this.byFlow.set(summary.flow, list);
    if (summary.parentId === undefined) return;
    const siblings = this.children.get(summary.parentId) ?? [];
    siblings.push(summary.id);
    this.children.set(summary.parentId, siblings);
  }

  private finish(entry: Entry, execution: Execution): void {
    this.running.delete(execution.id);
    this.stale.delete(execution.id);
    this.lastOpened = execution;
    Object.assign(entry.summary, summarize(execution, entry.summary.process));
  }

  private refresh(): void {
    for (const id of this.stale) {
      const { summary } = this.entries.get(id)!;
      Object.assign(summary, summarize(this.running.get(id)!, summary.process));
    }
    this.stale.clear();
  }

  /** Makes a tenth of the room free at once, so that lists are not rewritten for every execution. */
  private evict(): void {
    const all = [...this.entries.values()];
    const isRunning = (entry: Entry): boolean => this.running.has(entry.summary.id);
    let [count, characters] = [all.length, this.characters];
    const victims = [...all.filter((entry) => !isRunning(entry)), ...all.filter(isRunning)].filter((entry) => {
      if (count <= 0.9 * this.limits.executions && characters <= 0.9 * this.limits.characters) return false;
      count--;
      characters -= entry.size;
      return true;
    });
    this.remove(victims);
  }

  private remove(entries: Entry[]): void {
    for (const { summary, size } of entries) {
      for (const index of [this.entries, this.running, this.stale, this.children]) index.delete(summary.id);
      if (summary.parentId !== undefined && !this.entries.has(summary.parentId)) this.children.delete(summary.parentId);
      this.characters -= size;
    }
    for (const [flow, list] of this.byFlow) {
      const kept = list.filter((summary) => this.entries.has(summary.id));
      if (kept.length) this.byFlow.set(flow, kept);
      else this.byFlow.delete(flow);
    }
    this.lastOpened = undefined;
    this.changed.fire(undefined);
  }
}
