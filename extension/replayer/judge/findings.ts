// What a run did otherwise than the recording, step by step.
import { errorText, plural } from '../../../observer/src/protocol/display.js';
import { MAP_STEP } from '../../../observer/src/protocol/journal.js';
import { isFields, type Value } from '../../../observer/src/protocol/values.js';
import { errorOf, type Execution, type Step } from '../../core/model/execution.js';
import { failureOf } from '../../core/model/failure.js';
import { outputOf } from '../../core/model/output.js';
import type { ReplayChange } from '../../core/model/replay.js';
import { pick } from '../../core/model/state-changes.js';
import { inputAfter, revisionRange, stateAfter } from '../../core/model/state.js';
import { STATUS_WORDS } from '../../core/model/status.js';
import type { Replayed } from '../run/replayed.js';
import { excusesFor } from './excuses.js';
import { compareValues } from './values.js';

export interface Finding {
  step: string;
  changes: Omit<ReplayChange, 'step'>[];
  /** As in `StepNotes`. */
  gaps: string[];
  doubts: string[];
  /** It left a request out, or made one out of turn, so later answers may not be what it would get. */
  hasOtherRequests?: boolean;
}

const hasEnded = ({ status }: { status: string }): boolean => status !== 'running';

function endingOf(step: Step): string {
  const error = errorOf(step);
  return step.status === 'failed' && error !== undefined ? `failed: ${errorText(error)}` : STATUS_WORDS[step.status];
}

/** Prose adds the correlation id to an event, and the first release recorded events without it. */
const unstamped = (event: Value): Value => (isFields(event) ? { ...event, correlationId: null } : event);

class Comparison {
  readonly findings: Finding[] = [];
  private readonly was: Execution;
  private readonly now: Execution;
  private finding!: Finding;
  /** A difference that lasts is listed where it first shows. */
  private readonly listed = new Set<string>();

  constructor(
    private readonly replayed: Replayed,
    /** Whether the run went on to its end, so that no request is still to come. */
    private readonly isWhole: boolean,
  ) {
    this.was = replayed.recorded!.execution;
    this.now = replayed.execution;
  }

  compare(from: number): Finding[] {
    const { was, now } = this;
    let next = from;
    for (const [index, step] of now.steps.entries()) {
      this.open(step.name);
      const position = was.steps.findIndex(({ name }) => name === step.name);
      const isPastTheEnd = next >= was.steps.length && was.status !== 'completed';
      if (position < 0 && !isPastTheEnd) this.add('route', 'steps', undefined, step.name);
      if (position < 0) continue;
      if (position !== next) this.add('route', 'steps', was.steps[next]?.name ?? 'the end', step.name);
      next = position + 1;
      this.compareChildren(step, position);
      if (hasEnded(step)) this.compareStep(index, position);
    }
    if (hasEnded(now) && (this.isWhole || this.replayed.step !== MAP_STEP)) this.compareEndings(next);
    this.compareOrder();
    return this.findings;
  }

  private open(step: string): void {
    this.findings.push((this.finding = { step, changes: [], gaps: [], doubts: [] }));
  }

  private add(kind: ReplayChange['kind'], path: string, before: Value | undefined, after: Value | undefined): void {
    const identity = JSON.stringify([kind === 'state' ? '' : this.finding.step, path, before, after]);
    if (this.listed.size < this.listed.add(identity).size) this.finding.changes.push({ kind, path, before, after });
  }

  private addDifferences(
    kind: ReplayChange['kind'],
    before: Value | undefined,
    after: Value | undefined,
    root: string,
  ): void {
    const onGap = (path: string): number =>
      this.finding.gaps.push(`makes ${path}, which is redacted or was not recorded whole`);
    for (const change of compareValues(before, after, root, onGap))
      this.add(kind, change.path, change.before, change.after);
  }

  private compareStep(index: number, position: number): void {
    const { was, now, finding } = this;
    const [old, step] = [was.steps[position]!, now.steps[index]!];
    if (old.status !== step.status) this.add('route', 'outcome', endingOf(old), endingOf(step));
    else if (old.attempts.length !== step.attempts.length)
      this.add('route', 'attempts', old.attempts.length, step.attempts.length);
    if (old.status === step.status) {
      if (step.status === 'failed') this.addDifferences('error', errorOf(old), errorOf(step), 'error');
      this.compareState(index, position);
      this.compareEvents(old, step);
    }
    const unmade = this.replayed.requests.ledger
      .unmade(step.name)
      .filter(({ start }) => this.isWhole || start <= (old.end ?? 0));
    // A chain of builders is named by its last link.
    for (const { label, content } of unmade.filter(({ isLink }) => !isLink || unmade.every((each) => each.isLink)))
      this.add('request', label, content, undefined);
    finding.hasOtherRequests = unmade.length > 0;
    if (finding.changes.length) finding.doubts.push(...excusesFor(was, position, step, finding.changes));
  }

  private compareState(index: number, position: number): void {
    const { was, now } = this;
    const [ofWas, ofNow] = [revisionRange(was, position), revisionRange(now, index)];
    if (was.stateOff ?? ofWas[1] >= (was.incompleteFrom ?? Infinity))
      return void this.finding.gaps.push('has no whole state in the recording');
    const revisions = [...was.revisions.slice(...ofWas), ...now.revisions.slice(...ofNow)];
    const keys = new Set(revisions.flatMap(({ set, unset = [] }) => [...Object.keys(set), ...unset]));
    if (keys.size)
      this.addDifferences('state', pick(stateAfter(was, ofWas[1]), keys), pick(stateAfter(now, ofNow[1]), keys), '');
    // The first release did not look for changes to the input.
    if (was.options && revisions.some(({ input }) => input !== undefined))
      this.addDifferences('state', inputAfter(was, ofWas[1]), inputAfter(now, ofNow[1]), 'input');
  }

  private compareEvents(old: Step, step: Step): void {
    const eventsOf = ({ attempts }: Step): Value[] =>
      (attempts.at(-1)?.events ?? []).map(({ channel, value = null, unpublished = null }) => ({
        channel,
        event: unstamped(value),
        unpublished,
      }));
    if (this.was.plan) this.addDifferences('events', eventsOf(old), eventsOf(step), 'events');
    else if (eventsOf(step).length)
      this.finding.gaps.push('builds events, which only an app that is traced with no code records');
  }

  private compareChildren(step: Step, position: number): void {
    const { replayed, was, finding } = this;
    const children = replayed.children.filter(({ parentStep, execution }) => parentStep === step.name && execution);
    for (const child of children) {
      const { flow, input } = child.execution;
      if (!child.recorded) {
        if (was.plan) this.add('route', 'child flows', undefined, flow);
        else finding.gaps.push(`runs ${flow}, which the recording does not have under it`);
        continue;
      }
      this.addDifferences('state', child.recorded.execution.input, input, `${flow} › input`);
      const first = child.recorded.execution.steps.findIndex(({ name }) => name === child.execution.steps[0]?.name);
      for (const inner of new Comparison(child, this.isWhole).compare(
        child.recorded.execution.resumed ? Math.max(0, first) : 0,
      )) {
        for (const { kind, path, before, after } of inner.changes)
          this.add(kind, `${flow} › ${inner.step} › ${path}`, before, after);
        finding.gaps.push(...inner.gaps);
        finding.doubts.push(...inner.doubts);
        finding.hasOtherRequests ||= inner.hasOtherRequests;
      }
      if (child.recorded.execution.runId !== undefined)
        finding.doubts.push(`runs ${flow} durably, and what its store held is not recorded`);
    }
    const numbers = was.steps[position]!.attempts.map(({ number }) => number);
    // Without a journal, a flow that a transaction or a publisher ran cannot be told from the handler's own.
    const mayBeBehindDeps = !replayed.recorded!.journal && step.kind === 'event';
    for (const recorded of hasEnded(step) && !mayBeBehindDeps ? replayed.recorded!.children : [])
      if (
        numbers.includes(recorded.execution.parent?.call ?? -1) &&
        !children.some((child) => child.recorded === recorded)
      )
        this.add('route', 'child flows', recorded.execution.flow, undefined);
  }

  private compareEndings(next: number): void {
    const { was, now } = this;
    const hasOtherRoute = this.findings.some(({ changes }) =>
      changes.some(({ path }) => path === 'outcome' || path === 'steps'),
    );
    const [old, output] = [outputOf(was), outputOf(now)];
    const [oldFailure, failure] = [failureOf(was), failureOf(now)];
    // An early exit's value, and a failure, are the last step's.
    if (now.mapped ?? was.mapped ?? !this.findings.length) this.open(MAP_STEP);
    if (now.status === 'completed' && next < was.steps.length && !hasOtherRoute)
      this.add('route', 'steps', was.steps[next]!.name, undefined);
    if (!was.plan && now.mapped)
      return void this.finding.gaps.push('makes the output, which only an app that is traced with no code records');
    if (old && output && !(old.isFinalState && output.isFinalState))
      this.addDifferences('output', old.value, output.value, 'output');
    if (hasOtherRoute) return;
    const count = this.finding.changes.length;
    if (Boolean(oldFailure) !== Boolean(failure)) this.add('route', 'outcome', outcomeText(was), outcomeText(now));
    else if (failure && (failure.where !== 'step' || oldFailure?.where !== 'step'))
      this.addDifferences('error', oldFailure?.error, failure.error, 'error');
    const isOfSurroundings = oldFailure?.where === 'outside' || oldFailure?.where === 'afterAttempt';
    if (this.finding.changes.length > count && isOfSurroundings)
      this.finding.doubts.push('ended between its steps, by a timeout, an abort or its durability store');
    for (const { label, content } of this.replayed.requests.ledger.unmade(MAP_STEP))
      this.add('request', label, content, undefined);
  }

  private compareOrder(): void {
    const disorder = this.replayed.requests.ledger.outOfOrder();
    const finding = disorder && (this.findings.find(({ step }) => step === disorder.late.step) ?? this.findings.at(-1));
    if (!disorder || !finding) return;
    const { early, late, isCertain } = disorder;
    if (!isCertain)
      return void finding.gaps.push(`makes ${plural(2, 'request')} in another order, which may be by chance`);
    finding.changes.push({
      kind: 'request',
      path: 'the order of requests',
      before: [late.label, early.label],
      after: [early.label, late.label],
    });
    finding.hasOtherRequests = true;
  }
}

export function outcomeText(execution: Execution): string {
  const failure = failureOf(execution);
  return failure ? `failed: ${errorText(failure.error)}` : STATUS_WORDS[execution.status];
}

/** `from` is the position among the recorded steps at which the run began. */
export function findingsOf(root: Replayed, from: number): Finding[] {
  const { run } = root;
  const findings = root.execution ? new Comparison(root, run.stoppedIn === undefined).compare(from) : [];
  // A run that stops in a condition or in `map()` has no row for that.
  for (const step of [run.stoppedIn, MAP_STEP])
    if (step !== undefined && !findings.some((finding) => finding.step === step))
      findings.push({ step, changes: [], gaps: [], doubts: [] });
  for (const finding of findings) {
    const { changes, gaps, doubts, unknownReads } = run.notesOf(finding.step);
    const unknown = [...unknownReads].map((path) => `reads ${path}, which the recording does not have`);
    finding.changes.push(...changes);
    finding.gaps.push(...gaps, ...unknown);
    finding.doubts.push(...doubts, ...unknown, ...run.doubtsOfLoad);
  }
  return findings;
}
