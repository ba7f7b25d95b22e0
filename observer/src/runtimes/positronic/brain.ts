import { performance } from 'node:perf_hooks';
import { report, type StepScope } from '../../recording/scope.js';
import type { Recorder } from '../../recording/recorder.js';
import { labelFields, moreFields, type Recording } from '../../recording/recording.js';
import type { EndStatus } from '../../protocol/events.js';
import { uniqueNames } from '../../shared/step-names.js';
import { PatchedState, type Operation } from './patched-state.js';

export interface BrainStart {
  title: string;
  /** Only the outermost brain carries it, or its inner ones would read as calls of the same run. */
  runId?: string;
  input: object;
  /** Absent when the brain began in another process. */
  initialState?: unknown;
  parent?: StepScope;
}

/** One brain, outer or inner, as one execution. Steps are known by position, since their ids change on a resume. */
export class Brain {
  /** The attempt that is open. */
  scope: StepScope | undefined;
  private recording: Recording | undefined;
  private state!: PatchedState;
  private names: string[] | undefined;
  private open: { index: number; name: string } | undefined;
  private due: { index: number; title: string } | undefined;
  private lastIndex = -1;
  private isWaiting = false;
  private isIncomplete = false;
  /** When the work that is going on began, by its id. */
  private readonly begun = new Map<unknown, number>();

  constructor(
    private readonly recorder: Recorder,
    private readonly start: BrainStart,
  ) {}

  /** The list comes after the brain's start, or after its first step's on a resume, so those wait for it. */
  listSteps(titles: string[]): void {
    this.names ??= uniqueNames(titles);
    this.record();
  }

  beginStep(index: number, title: string): void {
    // An open step starts again when an inner brain resumes.
    if (this.open?.index !== index) this.due = { index, title };
    if (this.recording) this.record();
  }

  endStep(title: string, patch: Operation[], isHalted: boolean): void {
    if (!this.open && !this.due && !isHalted) this.beginStep(this.lastIndex + 1, title);
    const recording = this.record();
    if (isHalted) return recording.emit('step.skip', moreFields({ step: this.names?.[++this.lastIndex] ?? title }));
    this.change(patch, 'result');
    recording.emit('step.end', moreFields({ step: this.open!.name }));
    this.open = this.scope = undefined;
  }

  log(...parts: unknown[]): void {
    if (this.scope) report(this.scope, 'log', { level: 'info' }, ['value', parts]);
  }

  beginWork(id: unknown): void {
    this.begun.set(id, performance.now());
  }

  endWork(id: unknown, name: string, value: unknown): void {
    const begun = this.begun.get(id);
    const start = this.record().timeOf(begun);
    this.begun.delete(id);
    if (this.scope) report(this.scope, 'span', { name, start }, ['value', value]);
  }

  wait(reason: unknown): void {
    const recording = this.record();
    if (!this.isWaiting) recording.emit('flow.wait', recording.field('value', reason));
    this.isWaiting = true;
  }

  resume(answer: unknown): void {
    if (this.isWaiting)
      this.recording!.emit('flow.resume', answer === undefined ? '' : this.recording!.field('value', answer));
    this.isWaiting = false;
  }

  end(status: EndStatus, error?: unknown): void {
    const recording = this.record();
    const outcome = status === 'failed' ? recording.field('error', error) : '';
    this.resume(undefined);
    if (outcome && this.open) recording.emit('step.error', moreFields({ step: this.open.name }) + outcome);
    recording.end(status, outcome, NaN);
  }

  /** Emits what was waiting for the list of steps. */
  record(): Recording {
    if (!this.recording) {
      const { title, runId, input, initialState, parent } = this.start;
      const plan = this.names?.map((name) => ({ name, kind: 'step' }));
      const details =
        labelFields(undefined, runId, initialState === undefined) + moreFields({ runtime: 'positronic', plan });
      this.recording = this.recorder.begin(title, input, details, parent);
      this.state = new PatchedState(this.recording.policy);
      this.state.hasGaps = initialState === undefined;
      this.change([{ op: 'replace', path: '', value: initialState ?? {} }], 'between');
    }
    const { recording, due } = this;
    if (due) {
      this.open = { index: (this.lastIndex = due.index), name: this.names?.[due.index] ?? due.title };
      this.due = undefined;
      this.scope = { recording, call: ++recording.call, attempt: { logLines: 0 } };
      recording.emit('step.start', moreFields({ step: this.open.name }));
      this.beginWork(undefined);
    }
    return recording;
  }

  private change(operations: Operation[], by: 'result' | 'between'): void {
    const { recording, state } = this;
    if (!recording?.state) return;
    const patch = state.apply(operations);
    if (state.hasGaps && !this.isIncomplete) recording.emit('withheld', '');
    this.isIncomplete = state.hasGaps;
    if (patch.unset ?? Object.keys(patch.set).length) recording.emit('state', moreFields({ by, ...patch }));
  }
}
