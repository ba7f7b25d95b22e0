import type { ExecutionEvent, FlowStart } from '../../../observer/src/protocol/events.js';
import type { ProcessInfo } from '../../../observer/src/protocol/transport.js';
import type { Execution } from '../model/execution.js';
import { applyEvent, beginExecution, foldEvents, interrupt } from '../model/fold.js';
import { byAge, isRejected, summarize, type Summary } from '../model/summary.js';
import type { WarningKey } from '../model/warning-kinds.js';
import { Signal } from '../support/signal.js';
import { NO_ARCHIVE, type Archive } from './archive.js';
import { seqOf, sizeOf, type Entry, type Extent, type HeldEntry, type SavedEntry } from './entry.js';
import { Folds } from './folds.js';
import { LabelIndex } from './label-index.js';
import { chooseEviction, DEFAULT_LIMITS, type Eviction, type StoreLimits } from './limits.js';
import { Listings } from './listings.js';

/** The execution that an event went to, and its latest step. */
export interface Subject {
  flow: string;
  startedAt: number;
  /** Its own correlation id, or else its parent's. */
  callerId: string | undefined;
  step: string | undefined;
  isRerun: boolean;
  isRejected: boolean;
}

/** What the console knows of an event besides what it says. */
export interface Arrival {
  /** For a start: the summary's `ranAt`, if that is not the app's own time. */
  ranAt?: number;
  isMemoryOnly?: boolean;
}

/** Once an execution has ended, only these can change its summary. Any other is just kept, however many there are. */
const SHAPING_EVENTS =
  /^(flow\.(end|output|wait|resume)|step\.(start|skip|end|error|retry|late)|(branch|test)\.end|call\.(start|end))$/;

const LONGEST_GLANCE = 500_000;

const LIMITS_APART: StoreLimits = { executions: 500, characters: 32 * 2 ** 20 };

/** Every execution that the console knows. Each has a summary here, and is folded again from its events when it is opened. */
export class ExecutionStore {
  /** Fires the id of the execution that changed, or nothing if any may have. */
  readonly changed = new Signal<string | undefined>();
  readonly evicting = new Signal<Eviction>();
  private archive = NO_ARCHIVE;
  private isMuted: (flow: string, warning: WarningKey) => boolean = () => false;
  private heldCharacters = 0;
  private hasSeenRerun = false;
  private readonly entries = new Map<string, HeldEntry>();
  private readonly pinnedIds = new Set<string>();
  private readonly unsavedEntries = new Set<HeldEntry>();
  private readonly folds = new Folds();
  /** Running executions whose summaries are behind their events. */
  private readonly stale = new Set<HeldEntry>();
  private readonly listings = new Listings();
  private readonly labels = new LabelIndex();

  /** Executions that answer to their ids, and are in no list, figure or history. */
  private apart: ExecutionStore | undefined;

  constructor(private readonly limits: StoreLimits = DEFAULT_LIMITS) {}

  get size(): number {
    return this.entries.size;
  }

  /** Characters of events in memory. */
  get characters(): number {
    return this.heldCharacters;
  }

  get pinned(): ReadonlySet<string> {
    return this.pinnedIds;
  }

  /** Those with events that are yet to be written, oldest first. */
  get unsaved(): ReadonlySet<Entry> {
    return this.unsavedEntries;
  }

  useArchive(archive: Archive): void {
    this.archive = archive;
  }

  useMuting(isMuted: (flow: string, warning: WarningKey) => boolean): void {
    this.isMuted = isMuted;
    for (const { summary } of this.entries.values()) this.noteSummary(summary);
    this.changed.fire(undefined);
  }

  setPinned(id: string, isPinned: boolean): void {
    if (this.pinnedIds.has(id) === isPinned) return;
    if (isPinned) this.pinnedIds.add(id);
    else this.pinnedIds.delete(id);
    this.changed.fire(id);
  }

  /** Returns what the event went to. Repeats are left out, and so are events of an execution whose start was never seen. */
  add(
    process: ProcessInfo,
    event: ExecutionEvent & { seq?: number },
    line: string,
    { ranAt, isMemoryOnly }: Arrival = {},
  ): Subject | undefined {
    const { id, seq } = event;
    let entry = this.entries.get(id);
    let execution: Execution | undefined;
    if (entry) {
      // Even a repeat shows that the process is back.
      if (entry.isCutOff) this.revive(entry);
      if (event.type === 'flow.start' || (seq !== undefined && seq <= entry.seq)) return undefined;
      const isShaping = this.folds.getRunning(id) !== undefined || SHAPING_EVENTS.test(event.type);
      const folded = isShaping ? this.execution(id) : this.folds.get(id);
      if (isShaping && !folded) return undefined;
      if (folded) applyEvent(folded, event);
      execution = isShaping ? folded : undefined;
    } else {
      if (event.type !== 'flow.start') return undefined;
      execution = beginExecution(event, ranAt);
      entry = this.begin(execution, process, event);
    }
    entry.seq = seq ?? entry.seq;
    (entry.lines ??= []).push(line);
    this.heldCharacters += line.length;
    entry.isMemoryOnly ||= isMemoryOnly ?? false;
    if (entry.isMemoryOnly) this.unsavedEntries.delete(entry);
    else this.unsavedEntries.add(entry);
    if (execution) this.update(entry, execution);
    else this.changed.fire(id);
    this.keepWithinLimits();
    const { flow, startedAt, callerId } = execution ?? entry.summary;
    return {
      flow,
      startedAt,
      callerId: callerId ?? this.entries.get(entry.summary.parentId ?? '')?.summary.callerId,
      step: execution ? execution.steps.at(-1)?.name : entry.summary.stepNames.at(-1),
      isRerun: entry.summary.rerunOf !== undefined,
      isRejected: isRejected(entry.summary),
    };
  }

  /** Takes in executions that are on disk. Each may be new, or continue or precede what is known of it. */
  restore(saved: SavedEntry[]): void {
    for (const { summary, arrivedAt, seq, extents } of saved) {
      const { id } = summary;
      const known = this.entries.get(id);
      const isCutOff = summary.status === 'running' || summary.status === 'interrupted';
      if (isCutOff) summary.status = 'interrupted';
      if (!known) {
        this.enter({
          summary,
          arrivedAt,
          firstSeq: seq,
          seq,
          extents,
          lines: undefined,
          isCutOff,
          isMemoryOnly: false,
        });
        continue;
      }
      const running = this.folds.getRunning(id);
      this.markSaved(id, extents, seq);
      known.firstSeq = Math.min(known.firstSeq, seq);
      if (running && seq <= known.seq) continue;
      this.folds.drop(id, known.summary.process.instance);
      if (seq <= known.seq) continue;
      // Another window is ahead of this one.
      const isGoingOn = running !== undefined && !known.isCutOff;
      this.stale.delete(known);
      this.noteSummary(Object.assign(known.summary, summary, { ranAt: known.summary.ranAt }));
      known.seq = seq;
      known.isCutOff = isCutOff && !isGoingOn;
      const execution = isGoingOn && this.execution(id);
      if (execution) this.update(known, execution);
    }
    this.keepWithinLimits();
    this.changed.fire(undefined);
  }

  /**
   * Takes in a copy of an execution, as a pin keeps one, as far as the copy has more than the store. Unlike an event from
   * a process, a copy is no sign of life, so one that has not ended is interrupted.
   */
  addCopy({ id, process, ranAt }: Summary, events: (ExecutionEvent & { seq?: number })[]): void {
    const known = this.entries.get(id);
    const isLive = known !== undefined && !known.isCutOff;
    const missing = known ? events.filter(({ seq = 0 }) => seq > known.seq) : events;
    for (const event of missing) this.add(process, event, JSON.stringify(event), { ranAt });
    const entry = this.entries.get(id);
    if (entry && !isLive && this.folds.getRunning(id)) this.markCutOff(entry);
  }

  keepApart(process: ProcessInfo, events: ExecutionEvent[]): void {
    const apart = (this.apart ??= new ExecutionStore(LIMITS_APART));
    if (apart.has(events[0]?.id ?? '')) return;
    for (const event of events) apart.add(process, event, JSON.stringify(event));
    apart.cutOff();
  }

  /** An execution's events up to `seq` are on disk now, and leave memory. */
  markSaved(id: string, extents: readonly Extent[], seq: number = Infinity): void {
    const entry = this.entries.get(id);
    if (!entry) return;
    const later = seq >= entry.seq ? [] : (entry.lines ?? []).filter((line) => seqOf(line) > seq);
    this.heldCharacters -= sizeOf(entry.lines) - sizeOf(later);
    entry.lines = later.length ? later : undefined;
    entry.extents = entry.extents.concat(extents);
    if (!later.length) this.unsavedEntries.delete(entry);
  }

  /** Makes these ended executions' summaries again from their events. */
  summarizeAgain(ids: string[]): void {
    for (const id of ids) {
      const summary = this.summary(id);
      const execution = this.execution(id);
      // With a damaged line, the events can say less than the summary does.
      if (summary && execution?.status === summary.status) this.resummarize(summary, execution);
    }
    this.changed.fire(undefined);
  }

  /** For segments whose rows are restored a second time, or from elsewhere. */
  forgetExtentsIn(segments: ReadonlySet<string>): void {
    const isElsewhere = (extent: Extent): boolean => !segments.has(extent.segment);
    for (const entry of this.entries.values())
      if (!entry.extents.every(isElsewhere)) entry.extents = entry.extents.filter(isElsewhere);
  }

  /**
   * Nothing more is expected from this process instance, or from any. An event that comes anyway revives its execution.
   * Returns how many executions are newly marked as lacking events.
   */
  cutOff(instance?: string, lostEvents: boolean = false): number {
    let marked = 0;
    for (const execution of this.folds.takeActive(instance)) {
      const { id } = execution;
      const entry = this.entries.get(id);
      if (!entry) continue;
      if (lostEvents && execution.incompleteFrom === undefined) {
        const mark: ExecutionEvent = { id, t: execution.duration * 1000, type: 'withheld' };
        this.add(entry.summary.process, mark, JSON.stringify(mark));
        marked++;
      }
      this.markCutOff(entry);
    }
    // Adding a mark has made its execution active again.
    this.folds.takeActive(instance);
    return marked;
  }

  has(id: string): boolean {
    return this.entries.has(id);
  }

  entry(id: string): Entry | undefined {
    this.refresh();
    return this.entries.get(id) ?? this.apart?.entry(id);
  }

  events(id: string): ExecutionEvent[] {
    if (this.apart?.has(id)) return this.apart.events(id);
    const { extents = [], lines = [] } = this.entries.get(id) ?? {};
    return [
      ...(extents.length ? this.archive.read(extents) : []),
      ...lines.map((line) => JSON.parse(line) as ExecutionEvent),
    ];
  }

  /** Its first event alone, for a list. Absent where that would mean reading a great deal from disk. */
  startOf(id: string): FlowStart | undefined {
    const { extents: [extent] = [], lines: [line] = [] } = this.entries.get(id) ?? {};
    if ((extent ?? line ?? '').length > LONGEST_GLANCE) return undefined;
    const event = extent ? this.archive.read([extent])[0] : line && (JSON.parse(line) as ExecutionEvent);
    return event && event.type === 'flow.start' ? event : undefined;
  }

  execution(id: string): Execution | undefined {
    if (this.apart?.has(id)) return this.apart.execution(id);
    const entry = this.entries.get(id);
    if (entry?.isCutOff) this.refresh();
    const folded = this.folds.get(id);
    if (folded) return folded;
    const execution = foldEvents(this.events(id), entry?.summary.ranAt);
    if (execution && entry?.isCutOff) interrupt(execution);
    this.folds.keepLatest(execution);
    return execution;
  }

  /** Cheaper than `summary`, which first brings every running execution's up to date. */
  flowNameOf(id: string): string | undefined {
    return this.entries.get(id)?.summary.flow;
  }

  summary(id: string): Summary | undefined {
    return this.entry(id)?.summary;
  }

  /** Those that have this as their correlation id or their durable run's. Oldest first. */
  labelled(label: string): Summary[] {
    this.refresh();
    return this.labels.get(label).sort(byAge);
  }

  /** Oldest first. */
  where(test: (summary: Summary) => boolean): Summary[] {
    const found: Summary[] = [];
    for (const list of this.flows().values()) for (const summary of list) if (test(summary)) found.push(summary);
    return found.sort(byAge);
  }

  /** Each flow's executions, oldest first. */
  flows(): ReadonlyMap<string, readonly Summary[]> {
    this.refresh();
    return this.listings.flows();
  }

  childrenOf(id: string): readonly string[] {
    return this.listings.childrenOf(id) ?? this.apart?.childrenOf(id) ?? [];
  }

  /** Whether it is a rerun, or a flow that one ran. */
  isInRerun(summary: Summary): boolean {
    if (!this.hasSeenRerun) return false;
    if (summary.parentId === undefined) return summary.rerunOf !== undefined;
    // A set, because a trace file can name executions as each other's parents.
    const lineage = new Set([summary]);
    for (const { rerunOf, parentId } of lineage) {
      if (rerunOf !== undefined) return true;
      const parent = parentId === undefined ? undefined : this.entries.get(parentId);
      if (parent) lineage.add(parent.summary);
    }
    return false;
  }

  /** These executions and all that they ran. */
  withDescendants(ids: Iterable<string>): string[] {
    const all = new Set(ids);
    for (const id of all) for (const child of this.childrenOf(id)) all.add(child);
    return [...all];
  }

  /** Removes executions for good, with their pins, and returns them. */
  clear(test: (entry: Entry) => boolean = () => true): Entry[] {
    const removed = this.remove(test);
    for (const { summary } of removed) this.pinnedIds.delete(summary.id);
    return removed;
  }

  /** Returns what it removed. Pins stay, since a pinned execution comes back from its copy. */
  remove(test: (entry: Entry) => boolean): Entry[] {
    const gone = [...this.entries.values()].filter(test);
    for (const entry of gone) {
      const { id, process } = entry.summary;
      this.entries.delete(id);
      this.labels.remove(entry.summary);
      this.folds.drop(id, process.instance);
      this.stale.delete(entry);
      this.unsavedEntries.delete(entry);
      this.heldCharacters -= sizeOf(entry.lines);
    }
    this.listings.remove(gone.map(({ summary }) => summary));
    if (gone.length) this.changed.fire(undefined);
    return gone;
  }

  private begin(execution: Execution, process: ProcessInfo, start: FlowStart & { seq?: number }): HeldEntry {
    return this.enter({
      summary: summarize(execution, { process }),
      arrivedAt: Date.now(),
      firstSeq: start.seq ?? 0,
      seq: 0,
      extents: [],
      lines: undefined,
      isCutOff: false,
      isMemoryOnly: false,
    });
  }

  private enter(entry: HeldEntry): HeldEntry {
    const { id, rerunOf } = entry.summary;
    this.hasSeenRerun ||= rerunOf !== undefined;
    this.entries.set(id, entry);
    this.noteSummary(entry.summary);
    this.listings.add(entry.summary);
    return entry;
  }

  /** It is interrupted only when something looks at it. Until then, reviving it costs nothing. */
  private markCutOff(entry: HeldEntry): void {
    const { id } = entry.summary;
    entry.isCutOff = true;
    if (this.entries.has(id)) this.stale.add(entry);
    this.changed.fire(id);
  }

  /** In place, since lists hold the summary itself. */
  private resummarize(summary: Summary, execution: Execution): void {
    this.noteSummary(Object.assign(summary, summarize(execution, summary)));
  }

  /** Brings up to date what follows from a summary. */
  private noteSummary(summary: Summary): void {
    this.labels.add(summary);
    const heeded = summary.warnings?.filter((warning) => !this.isMuted(summary.flow, warning));
    summary.heeded = heeded?.length ? heeded : undefined;
  }

  private revive(entry: HeldEntry): void {
    const { id, process } = entry.summary;
    entry.isCutOff = false;
    // Only a fold that is still among the running ones has not been interrupted.
    if (!this.folds.getRunning(id)) this.folds.drop(id, process.instance);
    const execution = this.execution(id);
    if (execution) this.update(entry, execution);
  }

  private update(entry: HeldEntry, execution: Execution): void {
    this.folds.keep(execution, entry.summary.process.instance);
    if (execution.status === 'running') {
      this.stale.add(entry);
    } else {
      this.stale.delete(entry);
      this.resummarize(entry.summary, execution);
    }
    this.changed.fire(execution.id);
  }

  private refresh(): void {
    if (!this.stale.size) return;
    for (const { summary, isCutOff } of this.stale) {
      const execution = this.folds.getRunning(summary.id);
      if (!execution) continue;
      if (isCutOff) {
        interrupt(execution);
        this.folds.drop(summary.id, summary.process.instance);
      }
      this.resummarize(summary, execution);
    }
    this.stale.clear();
  }

  private isOverfilled(): boolean {
    return this.entries.size > this.limits.executions || this.heldCharacters > this.limits.characters;
  }

  private keepWithinLimits(): void {
    if (this.isOverfilled()) this.archive.flush();
    while (this.isOverfilled()) {
      this.refresh();
      const kept = new Set(this.withDescendants(this.pinned));
      const candidates = [...this.entries.values()].filter(({ summary }) => !kept.has(summary.id));
      const eviction = chooseEviction(
        candidates,
        { executions: this.size, characters: this.heldCharacters },
        this.limits,
      );
      if (!eviction.entries.length) return;
      this.evicting.fire(eviction);
      const victims = new Set(eviction.entries);
      this.remove((entry) => victims.has(entry));
    }
  }
}
