// How two executions differ: in their input, path, state, events, output and error.
import { diffArrays } from 'diff';
import { dataKeys, isFields, type Fields, type Value } from '../../../observer/src/protocol/values.js';
import { differencesBetween as exactDifferences, type Change } from './diff.js';
import { fingerprint } from './equality.js';
import type { Attempt, Execution, Step } from './execution.js';
import { DEEPEST_CHILD, failureOf } from './failure.js';
import { outputOf } from './output.js';
import { pick } from './state-changes.js';
import { patchInPlace, revisionRange, stateAfter } from './state.js';
import type { Status } from './status.js';
import { listSteps, wasPublished, writtenWhenRun, type ListedStep, type WrittenFlow } from './steps.js';
import { hiddenPaths } from './unseen.js';

/** Two paths that need more insertions and removals than this have nothing in common. */
const MOST_EDITS = 1000;

export interface Run {
  execution: Execution;
  written?: WrittenFlow;
  /** The flows that one of its attempts ran. */
  childrenOf: (attempt: Attempt) => Run[];
}

/** In every difference, `before` is A's value and `after` is B's. */
export interface StepPair {
  name: string;
  a?: ListedStep;
  b?: ListedStep;
  /** The two took another way here. */
  isFork: boolean;
  /** The differences in the state, or in an input that was changed, that first appear at this step. */
  state: Change[];
  events: Change[];
  /** The flows that the step's last attempt ran, where they differ or only one side ran them. */
  children: ChildPair[];
}

export interface ChildPair {
  a?: Execution;
  b?: Execution;
  differences?: Differences;
}

/** A part that one of the recordings lacks. */
export type Gap = 'input' | 'state' | 'events' | 'children' | 'output' | 'ending' | 'earlierSteps';

export interface Differences {
  /** `undecided` means that no difference was found, and that not everything could be compared. */
  verdict: 'same' | 'different' | 'undecided';
  input: Change[];
  steps: StepPair[];
  output: Change[];
  error: Change[];
  gaps: Gap[];
  /** The values that were redacted, cut or unreadable, and so may differ unseen. Each path starts with its part. */
  hidden: string[];
}

type Unsettled = Pick<Differences, 'gaps' | 'hidden'>;

/** Where an error was thrown from is not what it says, and changes with every edit. */
function withoutStacks(value: Value | undefined): Value | undefined {
  if (Array.isArray(value)) return value.map((item) => withoutStacks(item) ?? null);
  if (!isFields(value)) return value;
  const keys = Object.keys(value).filter((key) => key !== 'stack' || !value.$error);
  return Object.fromEntries(keys.map((key) => [key, withoutStacks(value[key]) ?? null]));
}

const differencesBetween = (a: Value | undefined, b: Value | undefined, path?: string): Change[] =>
  exactDifferences(withoutStacks(a), withoutStacks(b), path);

/** Walks one execution's steps, keeping its state. */
class Side {
  readonly execution: Execution;
  readonly steps: ListedStep[];
  readonly state: Fields;
  input: Value | undefined;
  /** The keys of the state that have changed since they were last compared. */
  readonly touched: Set<string>;

  constructor(private readonly run: Run) {
    const { execution, written } = run;
    this.execution = execution;
    this.steps = listSteps(execution, written);
    this.state = stateAfter(execution, execution.steps[0]?.revisionsBefore ?? Infinity);
    this.input = execution.input;
    this.touched = new Set(dataKeys(this.state));
  }

  get error(): Value | undefined {
    return failureOf(this.execution)?.error;
  }

  get output(): ReturnType<typeof outputOf> {
    return outputOf(this.execution, this.run.written);
  }

  pass({ step, index }: ListedStep): void {
    const { execution } = this;
    for (const revision of step ? execution.revisions.slice(...revisionRange(execution, index)) : []) {
      patchInPlace(this.state, revision);
      if (revision.input !== undefined) this.input = revision.input;
      for (const key of [...Object.keys(revision.set), ...(revision.unset ?? [])]) this.touched.add(key);
    }
  }

  /** In the order of their branches, and then of their starts. */
  childrenOf({ attempts }: Step): Run[] {
    const last = attempts.at(-1);
    const branchOf = ({ execution }: Run): number => execution.parent?.branch ?? -1;
    return (last ? this.run.childrenOf(last) : []).sort((a, b) => branchOf(a) - branchOf(b));
  }

  /** With only an observer, a condition that throws fails the flow before the step, which the other side may name. */
  mayHaveFailedIn(status: Status | undefined): boolean {
    const isUnreached = status === undefined || status === 'notReached';
    return isUnreached && !this.execution.seesConditions && failureOf(this.execution)?.where === 'outside';
  }

  /** Prose stamps each event with the execution's own correlation id, which is no difference. */
  eventsOf(step: Step | undefined): Value[] {
    return (step?.attempts ?? []).flatMap(wasPublished).map(({ channel, value = null }) => {
      const isStamped = isFields(value) && value.correlationId === this.execution.callerId;
      const { correlationId: _stamp, ...unstamped } = isFields(value) ? value : {};
      return { channel, event: isStamped ? unstamped : value };
    });
  }

  gaps(): Gap[] {
    const { input, stateOff, incompleteFrom, plan, runtime, isImported, status, fromStore } = this.execution;
    const source = writtenWhenRun(this.execution, this.run.written);
    const mayPublish = (plan ?? source?.steps)?.some(({ kind }) => kind === 'event' || kind === 'unknown') ?? true;
    const { output } = this;
    const lacks: Record<Gap, boolean | undefined> = {
      input: input === undefined,
      state: stateOff ?? incompleteFrom !== undefined,
      events: runtime === undefined && mayPublish && (!plan || isImported),
      // These are known only of an attached flow, so they count only where the other side shows some.
      children: false,
      output: output && (output.value === undefined || output.isUnseen !== undefined),
      ending: status === 'running' || status === 'waiting' || status === 'interrupted',
      earlierSteps: fromStore ?? this.steps.some((step) => step.status === 'doneEarlier'),
    };
    return (Object.keys(lacks) as Gap[]).filter((gap) => lacks[gap]);
  }

  hidden(): string[] {
    const { input, altered, revisions, steps } = this.execution;
    const { output } = this;
    return [
      ...(altered ? ['input'] : hiddenPaths(input, 'input')),
      ...revisions.flatMap((revision) => [
        ...hiddenPaths(revision.input, 'input'),
        ...hiddenPaths(revision.set, 'state'),
        ...(revision.altered ?? []).map((key) => `state.${key}`),
      ]),
      ...steps.flatMap((step) => hiddenPaths(this.eventsOf(step), 'events')),
      ...(output?.isFinalState ? [] : hiddenPaths(output?.value, 'output')),
      ...hiddenPaths(withoutStacks(this.error), 'error'),
    ];
  }
}

function lineUp(a: ListedStep[], b: ListedStep[]): [ListedStep | undefined, ListedStep | undefined][] {
  const parts = diffArrays(a, b, { comparator: (left, right) => left.name === right.name, maxEditLength: MOST_EDITS });
  const unrelated = [
    { added: false, removed: true, count: a.length },
    { added: true, removed: false, count: b.length },
  ];
  let [atA, atB] = [0, 0];
  return (parts ?? unrelated).flatMap(({ added, removed, count }) =>
    Array.from({ length: count }, (): [ListedStep | undefined, ListedStep | undefined] => [
      added ? undefined : a[atA++],
      removed ? undefined : b[atB++],
    ]),
  );
}

/** A step that failed returned nothing, so against one that did not fail only what it changed itself is compared. */
function keysToCompare(a: Side, b: Side, left: ListedStep, right: ListedStep): Set<string> {
  const hasStopped = ({ status }: ListedStep): boolean => !['completed', 'skipped', 'exited'].includes(status);
  if (hasStopped(left) === hasStopped(right)) return new Set([...a.touched, ...b.touched]);
  return new Set(hasStopped(left) ? a.touched : b.touched);
}

function pairChildren(ofA: Run[], ofB: Run[], depth: number): ChildPair[] {
  return Array.from({ length: Math.max(ofA.length, ofB.length) }, (_, index): ChildPair => {
    const [a, b] = [ofA[index], ofB[index]];
    const areOneFlow = a && b && a.execution.flow === b.execution.flow;
    return { a: a?.execution, b: b?.execution, differences: areOneFlow ? differencesOf(a, b, depth + 1) : undefined };
  });
}

function pairSteps(a: Side, b: Side, known: Change[], depth: number, unsettled: Unsettled): StepPair[] {
  const identityOf = ({ path, kind, before, after }: Change): string =>
    [path, kind, fingerprint(before), fingerprint(after)].join('\n');
  const listed = new Set(known.map(identityOf));
  const isNew = (change: Change): boolean => listed.size < listed.add(identityOf(change)).size;
  const hasState = !a.execution.stateOff && !b.execution.stateOff;
  const seesEvents = ![...a.gaps(), ...b.gaps()].includes('events');

  return lineUp(a.steps, b.steps).map(([left, right]): StepPair => {
    const [inputOfA, inputOfB] = [a.input, b.input];
    if (left) a.pass(left);
    if (right) b.pass(right);
    const statuses = [left?.status, right?.status];
    // Whether a step that was never reached is listed depends on the recording, and not on the way that was taken.
    const [wayOfA, wayOfB] = statuses.map((status) => status ?? 'notReached');
    const mayBeOneFailure =
      (left?.step?.conditionError !== undefined && b.mayHaveFailedIn(right?.status)) ||
      (right?.step?.conditionError !== undefined && a.mayHaveFailedIn(left?.status));
    const isFork = wayOfA !== wayOfB && !statuses.includes('doneEarlier') && !mayBeOneFailure;
    const pair: StepPair = {
      name: (left ?? right)?.name ?? '',
      a: left,
      b: right,
      isFork,
      state: [],
      events: [],
      children: [],
    };
    if (!left?.step || !right?.step) return pair;
    const keys = keysToCompare(a, b, left, right);
    const hasInputChanged = a.input !== inputOfA || b.input !== inputOfB;
    a.touched.clear();
    b.touched.clear();
    pair.state = [
      ...(hasState ? differencesBetween(pick(a.state, keys), pick(b.state, keys)) : []),
      ...(hasInputChanged ? differencesBetween(a.input, b.input, 'input') : []),
    ].filter(isNew);
    if (seesEvents) pair.events = differencesBetween(a.eventsOf(left.step), b.eventsOf(right.step), 'events');
    const [ofA, ofB] = [a.childrenOf(left.step), b.childrenOf(right.step)];
    const seesChildren = a.execution.plan && b.execution.plan && depth < DEEPEST_CHILD;
    if (!seesChildren && ofA.length + ofB.length > 0) unsettled.gaps.push('children');
    for (const child of seesChildren ? pairChildren(ofA, ofB, depth) : []) {
      const { verdict = 'different', gaps = [], hidden = [] } = child.differences ?? {};
      if (verdict === 'different') pair.children.push(child);
      if (gaps.length) unsettled.gaps.push('children');
      for (const path of hidden) unsettled.hidden.push(`${child.a?.flow} › ${path}`);
    }
    return pair;
  });
}

/** An output that is the final state on both sides has been compared step by step. */
function outputDifferences({ output: a }: Side, { output: b }: Side, haveSteps: boolean): Change[] {
  if (a?.value === undefined || b?.value === undefined) return [];
  if (a.isFinalState && b.isFinalState && haveSteps) return [];
  // One side's final state is not to be held against the other's output.
  return Boolean(a.isUnseen) === Boolean(b.isUnseen) ? differencesBetween(a.value, b.value) : [];
}

/** Errors of two classes are compared field by field all the same, so that the message is seen. */
function errorDifferences(a: Value | undefined, b: Value | undefined): Change[] {
  if (!isFields(a) || !isFields(b) || a.$class === b.$class) return differencesBetween(a, b);
  const byField = differencesBetween({ ...a, $class: '' }, { ...b, $class: '' });
  return byField.length ? byField : [{ path: 'class', kind: 'changed', before: a.$class, after: b.$class }];
}

/** A run that seemed to complete may have failed in a `map()` that was not seen. */
const mayHaveEndedAlike = (unseen: Side, other: Side): boolean =>
  unseen.output?.isUnseen !== undefined && failureOf(other.execution)?.where === 'map';

export const hasDifferentValues = ({ state, events, children }: StepPair): boolean =>
  state.length + events.length + children.length > 0;

export function differencesOf(runA: Run, runB: Run, depth: number = 0): Differences {
  const [a, b] = [new Side(runA), new Side(runB)];
  const unsettled: Unsettled = { gaps: [...a.gaps(), ...b.gaps()], hidden: [...a.hidden(), ...b.hidden()] };
  const input = unsettled.gaps.includes('input') ? [] : differencesBetween(a.input, b.input, 'input');
  const steps = pairSteps(a, b, input, depth, unsettled);
  const isEndingKnown = !mayHaveEndedAlike(a, b) && !mayHaveEndedAlike(b, a);
  const output = outputDifferences(a, b, a.execution.steps.length > 0 && b.execution.steps.length > 0);
  const error = isEndingKnown ? errorDifferences(a.error, b.error) : [];
  const [gaps, hidden] = [[...new Set(unsettled.gaps)], [...new Set(unsettled.hidden)]];
  const isDifferent =
    [input, output, error].some(({ length }) => length > 0) ||
    steps.some((pair) => pair.isFork || hasDifferentValues(pair)) ||
    (isEndingKnown && a.execution.status !== b.execution.status);
  const verdict = isDifferent ? 'different' : gaps.length || hidden.length ? 'undecided' : 'same';
  return { verdict, input, steps, output, error, gaps, hidden };
}
