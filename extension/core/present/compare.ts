import { diffArrays } from 'diff';
import { errorText } from '../../../observer/src/protocol/display.js';
import { applyPatch, fieldOf, type Fields } from '../../../observer/src/protocol/values.js';
import { diffValues, type Change } from '../model/diff.js';
import { spanDuration, type Execution } from '../model/execution.js';
import { changeRange, stateAfter } from '../model/fold.js';
import type { RowRef } from '../model/row-ref.js';
import { STATUS_WORDS, type Status } from '../model/status.js';
import { listSteps, type ListedStep } from '../model/steps.js';
import { briefOf, stepFacts, type ExecutionBrief, type Summary } from '../model/summary.js';
import type { Traces } from '../workspace/traces.js';

const CANDIDATES = 100;
const CHOICES = 30;
const MOST_CHANGES = 200;
const MOST_STEPS = 1000;

export interface ComparedStep {
  name: string;
  a?: { row: RowRef; status: Status; duration?: number; retries: number; error?: string };
  b?: ComparedStep['a'];
  /** Differences in the state that appear at this step. `before` is A's value, and `after` is B's. */
  changes: Change[];
  moreChanges: number;
}

export interface Comparison {
  a?: ExecutionBrief;
  b: ExecutionBrief;
  isNearest: boolean;
  choices: ExecutionBrief[];
  input: Change[];
  steps: ComparedStep[];
  parting: { step?: number; text: string };
}

/** Of the successes closest in time, the one whose input and path differ least. */
function nearestSuccess({ store }: Traces, summary: Summary): Summary | undefined {
  const all = store.flows().get(summary.flow) ?? [];
  const successes = all.filter(
    (other) => other !== summary && !other.fromStore && (other.status === 'completed' || other.status === 'exited'),
  );
  const after = successes.findLastIndex((other) => other.ranAt <= summary.ranAt) + 1;
  const near = successes
    .slice(Math.max(0, Math.min(after - CANDIDATES / 2, successes.length - CANDIDATES)))
    .slice(0, CANDIDATES);
  const input = store.execution(summary.id)?.input;
  const distance = (other: Summary): number => {
    const isSkipped = (of: Summary, index: number): boolean => stepFacts(of, index).status === 'skipped';
    const detours = summary.stepNames.filter(
      (name, index) => other.stepNames[index] !== name || isSkipped(summary, index) !== isSkipped(other, index),
    ).length;
    // An item that only one has stands for all its fields.
    const inputs = diffValues(input, store.execution(other.id)?.input).reduce(
      (sum, { kind }) => sum + (kind === 'changed' ? 1 : 3),
      0,
    );
    return inputs + detours + (other.process.testRunner === summary.process.testRunner ? 0 : 10);
  };
  const ranked = near.map((other) => ({
    other,
    distance: distance(other),
    gap: Math.abs(other.ranAt - summary.ranAt),
  }));
  return ranked.sort((a, b) => a.distance - b.distance || a.gap - b.gap)[0]?.other;
}

/** Walks one execution's steps, keeping its state. */
class Side {
  readonly steps: ListedStep[];
  state: Fields;

  constructor(
    traces: Traces,
    readonly execution: Execution,
  ) {
    this.steps = listSteps(execution, traces.definitionOf(execution.id)).slice(0, MOST_STEPS);
    this.state = stateAfter(execution, execution.steps[0]?.changesBefore ?? 0);
  }

  /** Takes the next step, and adds the keys that it touched to `keys`. */
  take(keys: Set<string>): ComparedStep['a'] {
    const { execution } = this;
    const { status, step, index } = this.steps.shift()!;
    for (const patch of step ? execution.changes.slice(...changeRange(execution, index)) : []) {
      this.state = applyPatch(this.state, patch);
      for (const key of [...Object.keys(patch.set), ...(patch.unset ?? [])]) keys.add(key);
    }
    const error = step?.attempts.at(-1)?.error;
    const retries = Math.max(0, (step?.attempts.length ?? 0) - 1);
    return {
      row: { execution: execution.id, step: index },
      status,
      duration: step?.attempts.length ? spanDuration(step) : undefined,
      retries,
      error: error === undefined ? undefined : errorText(error),
    };
  }

  only(keys: Set<string>): Fields {
    return Object.fromEntries(
      [...keys].flatMap((key) => (fieldOf(this.state, key) === undefined ? [] : [[key, this.state[key]!]])),
    );
  }
}

function lineUp(a: Side, b: Side): ComparedStep[] {
  const seen = new Set<string>();
  const isNew = (change: Change): boolean => seen.size < seen.add(JSON.stringify(change)).size;
  return diffArrays(
    a.steps.map(({ name }) => name),
    b.steps.map(({ name }) => name),
  ).flatMap(({ added, removed, value: names }) =>
    names.map((name): ComparedStep => {
      const keys = new Set<string>();
      const [left, right] = [added ? undefined : a.take(keys), removed ? undefined : b.take(keys)];
      // A step that one side never got to has no state to compare.
      const isReached = [left, right].every(
        (side) => side && !['notReached', 'failed', 'running', 'doneEarlier'].includes(side.status),
      );
      const changes = isReached ? diffValues(a.only(keys), b.only(keys)).filter(isNew) : [];
      return {
        name,
        a: left,
        b: right,
        changes: changes.slice(0, MOST_CHANGES),
        moreChanges: Math.max(0, changes.length - MOST_CHANGES),
      };
    }),
  );
}

/** One side started after this step, with the other's state. */
const isInherited = ({ a, b }: ComparedStep): boolean => a?.status === 'doneEarlier' || b?.status === 'doneEarlier';

function parting(steps: ComparedStep[], input: Change[], a: Summary, b: Summary): Comparison['parting'] {
  const words = (side: ComparedStep['a']): string => (side ? STATUS_WORDS[side.status] : 'absent');
  const onPath = steps.findIndex((step) => step.a?.status !== step.b?.status && !isInherited(step));
  const inState = steps.findIndex(({ changes }) => changes.length);
  const step = steps[onPath];
  if (step) {
    const fork = `at ${step.name}: ${words(step.a)} in A, ${words(step.b)} in B.`;
    // From equal input, a difference in the state is the code's doing. From other input it is to be expected.
    const isStateFirst = !input.length && inState >= 0 && inState < onPath;
    return isStateFirst
      ? { step: inState, text: `They part at ${steps[inState]!.name}, in their state. Then ${fork}` }
      : { step: onPath, text: `They part ${fork}` };
  }
  if (a.status !== b.status)
    return {
      text: `They take the same steps, and part after them: A ${STATUS_WORDS[a.status]}, B ${STATUS_WORDS[b.status]}.`,
    };
  if (inState >= 0)
    return { step: inState, text: `They take the same path. Their state first differs at ${steps[inState]!.name}.` };
  return { text: `They take the same path with the same state${input.length ? ', from different input' : ''}.` };
}

/** Compares B with A or, given none, with the success that is most like it. */
export function compareExecutions(traces: Traces, idOfB: string, idOfA: string | undefined): Comparison | undefined {
  const { store } = traces;
  const b = store.summary(idOfB);
  if (!b) return undefined;
  const others = (store.flows().get(b.flow) ?? [])
    .slice(-CHOICES)
    .filter((other) => other !== b)
    .reverse();
  const nearest = idOfA === undefined ? nearestSuccess(traces, b) : undefined;
  const a = idOfA === undefined ? (nearest ?? others[0]) : store.summary(idOfA);
  const [left, right] = [a && store.execution(a.id), store.execution(b.id)];
  const base = { b: briefOf(b), choices: others.map(briefOf), isNearest: nearest !== undefined };
  if (!a || !left || !right)
    return {
      ...base,
      input: [],
      steps: [],
      parting: { text: `No other execution of ${b.flow} is kept, so there is nothing to compare this one with.` },
    };
  const input = diffValues(left.input, right.input);
  const steps = lineUp(new Side(traces, left), new Side(traces, right));
  const isRunning = a.status === 'running' || b.status === 'running';
  const found = isRunning
    ? { text: `${b.status === 'running' ? 'B' : 'A'} is still running.` }
    : parting(steps, input, a, b);
  if (Math.max(left.steps.length, right.steps.length) > MOST_STEPS)
    found.text += ` Only the first ${MOST_STEPS} steps are compared.`;
  return { ...base, a: briefOf(a), input: input.slice(0, MOST_CHANGES), steps, parting: found };
}
