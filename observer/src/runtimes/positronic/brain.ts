import { labelsOf } from '../../recording/recording.js';
import type { AttemptTracer, ExecutionTracer, Tracer } from '../../recording/tracer.js';
import { encoded } from '../../values/encoded.js';
import type { EndStatus } from '../../protocol/events.js';
import { uniqueNames } from '../../shared/step-names.js';
import { PatchedState, type Operation } from './patched-state.js';

export interface BrainStart {
  /** Absent after a webhook that another process waited for. */
  title?: string;
  /** Only the outermost brain carries it, or its inner ones would read as calls of the same run. */
  runId?: string;
  input: object;
  /** Absent when the brain began in another process. */
  initialState?: unknown;
  parent?: AttemptTracer;
}

/** How an event names the step that it is about. */
export interface StepRef {
  id?: string;
  title?: string;
}

/**
 * One brain, outer or inner, as one execution. A step is known by its start event, which gives its position: titles can
 * repeat, and ids change on a resume.
 */
export class Brain {
  /** The attempt that is open. */
  attempt: AttemptTracer | undefined;
  private recording: ExecutionTracer | undefined;
  private state!: PatchedState;
  private titles: string[] | undefined;
  private names: string[] | undefined;
  private open: { index: number; name: string } | undefined;
  private due: { index: number; title: string } | undefined;
  private started: StepRef | undefined;
  private lastIndex = -1;
  private isWaiting = false;
  private isIncomplete = false;
  /** When the work that is going on began, in microseconds since the start, by its id. */
  private readonly begun = new Map<unknown, number>();

  constructor(
    private readonly tracer: Tracer,
    private readonly start: BrainStart,
  ) {}

  get title(): string | undefined {
    return this.start.title;
  }

  /** Whether this step has started here, and not ended. */
  isIn({ id, title }: StepRef): boolean {
    const { started } = this;
    if (!started) return false;
    return id !== undefined && started.id !== undefined ? id === started.id : title === started.title;
  }

  /** The list comes after the brain's start, or after its first step's on a resume, so those wait for it. */
  listSteps(titles: string[]): void {
    this.titles ??= titles;
    this.names ??= uniqueNames(titles);
    this.record();
  }

  beginStep(index: number, title: string, id?: string): void {
    this.started = { id, title };
    // An open step starts again when an inner brain resumes.
    if (this.open?.index !== index) this.due = { index, title };
    if (this.recording) this.record();
  }

  /** A guard halts each later step, with no start event. */
  skipStep(title: string | undefined): void {
    const recording = this.record();
    const index = title === undefined ? this.lastIndex + 1 : (this.titles?.indexOf(title, this.lastIndex + 1) ?? -1);
    this.lastIndex = Math.max(this.lastIndex, index);
    recording.emit({ type: 'step.skip', step: this.names?.[index] ?? title ?? '' });
  }

  /** Ends the open step. No other can have completed, since every step that runs has a start event. */
  endStep(patch: Operation[]): void {
    const recording = this.record();
    this.change(patch, this.open ? 'result' : 'between');
    this.attempt?.end();
    if (this.open) recording.emit({ type: 'step.end', step: this.open.name });
    this.open = undefined;
    this.attempt = undefined;
    this.started = undefined;
  }

  log(...parts: unknown[]): void {
    this.attempt?.log('info', parts);
  }

  beginWork(id: unknown): void {
    this.begun.set(id, this.recording?.elapsed() ?? 0);
  }

  endWork(id: unknown, name: string, value: unknown): void {
    const recording = this.record();
    const start = this.begun.get(id) ?? recording.elapsed();
    this.begun.delete(id);
    this.attempt?.report({ type: 'span', name, start }, 'value', value);
  }

  wait(reason: unknown): void {
    const recording = this.record();
    if (!this.isWaiting) recording.emit({ type: 'flow.wait', value: recording.encode(reason) });
    this.isWaiting = true;
  }

  resume(answer: unknown): void {
    const { recording } = this;
    if (this.isWaiting)
      recording?.emit({ type: 'flow.resume', value: answer === undefined ? undefined : recording.encode(answer) });
    this.isWaiting = false;
  }

  end(status: EndStatus, error?: unknown): void {
    const recording = this.record();
    const outcome = status === 'failed' ? recording.outcome('error', error) : undefined;
    this.resume(undefined);
    this.attempt?.end();
    if (outcome && this.open) recording.emit({ type: 'step.error', step: this.open.name, error: outcome.error });
    recording.emit({ type: 'flow.end', status, ...outcome });
    recording.close();
  }

  /** Emits what was waiting for the list of steps. */
  record(): ExecutionTracer {
    const recording = this.recording ?? this.beginRecording();
    const { due } = this;
    if (due) {
      this.lastIndex = due.index;
      this.open = { index: due.index, name: this.names?.[due.index] ?? due.title };
      this.due = undefined;
      this.attempt = recording.beginAttempt(this.open.name);
      this.beginWork(undefined);
    }
    return recording;
  }

  private beginRecording(): ExecutionTracer {
    const { title = 'resumed brain', runId, input, initialState, parent } = this.start;
    const facts = {
      flow: String(title),
      ...labelsOf(undefined, runId, initialState === undefined),
      runtime: 'positronic',
      plan: this.names?.map((name) => ({ name, kind: 'step' as const })),
    };
    const recording = parent ? parent.beginChild(facts, input) : this.tracer.begin(facts, input);
    this.recording = recording;
    this.state = new PatchedState((value) => recording.encode(value));
    this.state.hasGaps = initialState === undefined;
    this.change([{ op: 'replace', path: '', value: initialState ?? {} }], 'between');
    return recording;
  }

  private change(operations: Operation[], by: 'result' | 'between'): void {
    const { recording, state } = this;
    if (!recording?.tracksState()) return;
    const { set, unset } = state.apply(operations);
    if (state.hasGaps && !this.isIncomplete) recording.emit({ type: 'withheld' });
    this.isIncomplete = state.hasGaps;
    // The patched state is made only of what the encoder gave.
    if (unset ?? Object.keys(set).length)
      recording.emit({ type: 'state', by, set: encoded(JSON.stringify(set)), unset });
  }
}
