import { joinPath, keyStep } from '../../../../observer/src/protocol/display.js';
import { applyPatch, dataKeys, unescapeKey, type Value } from '../../../../observer/src/protocol/values.js';
import { diffValues, type Change } from '../../model/diff.js';
import type { Execution } from '../../model/execution.js';
import { inputAfter, stateAfter } from '../../model/state.js';
import { Gaps, type Gap } from './gaps.js';

const ALTERED = 'was changed by the app’s redact function';

const isWithin = (inner: string, outer: string): boolean =>
  inner.startsWith(outer) && /^([.[]|$)/.test(inner.slice(outer.length));

/** The input and the state that an execution had at one of its steps, with their gaps marked. */
export class StartingPoint {
  readonly gaps = new Gaps();
  readonly input: Value;
  readonly state: Value | undefined;
  /** What was changed in place from that step on, and so is no longer in the app as it was. */
  private readonly changedPaths: string[] = [];

  /** Without a step it is the start. Throws a message for the user. */
  constructor(execution: Execution, stepIndex: number | undefined) {
    const step = execution.steps[stepIndex ?? -1];
    const count = (step?.attempts[0] ?? step)?.revisionsBefore;
    const input = inputAfter(execution, count ?? 0);
    this.input = this.gaps.mark(input, ['input'], 'input', execution.altered ? ALTERED : undefined);
    this.noteChanges(diffValues(input, inputAfter(execution, Infinity), 'input'));
    if (stepIndex === undefined) return;
    if (count === undefined)
      throw new Error('This execution did not run that step, so it has no state for it. Choose a step that ran.');
    if (execution.stateOff || count >= (execution.incompleteFrom ?? Infinity))
      throw new Error('The state at that step was not recorded whole. Rerun the whole execution.');
    const earlier = execution.revisions.slice(0, count);
    const state = stateAfter(execution, count);
    this.state = Object.fromEntries(
      dataKeys(state).map((key) => {
        const isAltered = earlier.findLast(({ set }) => Object.hasOwn(set, key))?.altered?.includes(key);
        const name = unescapeKey(key);
        return [
          key,
          this.gaps.mark(
            state[key],
            ['state', name],
            joinPath('state', keyStep(name)),
            isAltered ? ALTERED : undefined,
          ),
        ];
      }),
    );
    let now = state;
    for (const patch of execution.revisions.slice(count)) {
      const before = now;
      now = applyPatch(before, patch);
      if (patch.by !== 'result') this.noteChanges(diffValues(before, now, 'state'));
    }
  }

  hasChanged({ label }: Gap): boolean {
    return this.changedPaths.some((path) => isWithin(path, label) || isWithin(label, path));
  }

  /** An item that came or went moves the others. */
  private noteChanges(changes: Change[]): void {
    for (const { path, kind } of changes)
      this.changedPaths.push(kind === 'changed' ? path : path.replace(/\[\d+\]$/, ''));
  }
}
