// Replays an execution until every step is either checked or known not to be.
//
// A run goes from a step to the end. Its first step that cannot be checked is noted, and the next run starts after it,
// from the recorded state. That is sound only while nothing has differed, so the first difference makes that run the last.
import { createHash } from 'node:crypto';
import { MAP_STEP } from '../../../observer/src/protocol/journal.js';
import { fingerprint } from '../../core/model/equality.js';
import type { Execution } from '../../core/model/execution.js';
import { unavailable, type ReplayChange, type ReplayResult, type Unchecked } from '../../core/model/replay.js';
import { placesText } from '../../core/model/unseen.js';
import { SET_IT } from '../run/notes.js';
import type { Recorded } from '../run/recorded.js';
import type { Start, Trial } from '../run/trial.js';
import { findingsOf, outcomeText, type Finding } from './findings.js';
import { useReadClasses } from './values.js';

const MOST_CHANGES = 50;
/** A difference that rests on one random number may show alike at both ends of its range, so more are tried. */
const VARIANTS_FOR_A_CHANGE = 6;

/** A variant other than 0 runs on the modules as the run before it left them, so that what they keep shows as varying too. */
export type Run = (start: Start) => Promise<Trial>;

export interface Judgement {
  result: ReplayResult;
  /** The last run, in which any change was found. */
  trial?: Trial;
}

type Change = Omit<ReplayChange, 'step'>;

const identityOf = ({ kind, path, before, after }: Change): string =>
  [kind, path, fingerprint(before), fingerprint(after)].join('\n');

/** A whole request that is there or not, and the way that was taken, are more than one value to leave out. */
const isOfRoute = ({ kind, before, after }: Change): boolean =>
  kind === 'route' ||
  kind === 'error' ||
  (kind === 'request' && (before ?? after) !== undefined && (before === undefined || after === undefined));

/** Splits a step's changes into those that every run has, and those that vary. */
function splitByNoise({ step, changes }: Finding, others: Finding[][]): { stable: Change[]; varying: Change[] } {
  const lists = [
    changes,
    ...others.flatMap((findings) =>
      findings.filter((finding) => finding.step === step).map((finding) => finding.changes),
    ),
  ];
  const sets = lists.map((list) => new Set(list.map(identityOf)));
  const isStable = (change: Change): boolean => sets.every((set) => set.has(identityOf(change)));
  return { stable: changes.filter(isStable), varying: lists.flat().filter((change) => !isStable(change)) };
}

function whyNotReplayable({
  status,
  runtime,
  isImported,
  fromStore,
  input,
  steps,
  altered,
  resumed,
  stateOff,
}: Execution): string | undefined {
  if (runtime !== undefined) return `Only flows of Prose can be replayed, and this is one of ${runtime}.`;
  if (isImported)
    return 'It was read from spans, which do not have all that a replay needs. Trace the app with Prose Console.';
  if (status === 'running' || status === 'waiting') return 'It has not ended, or its end was not recorded.';
  if (fromStore) return 'The durability store answered it, so it ran no step. Replay the run that did the work.';
  if (input === undefined || altered)
    return 'Its input was not recorded as it was. Let the app’s redact function leave it alone, and use redactKeys for its secrets.';
  if (stateOff) return "Its state was not recorded. Trace the app without stateCapture: 'off'.";
  return !steps.length && resumed === undefined && status === 'failed'
    ? 'It failed before its first step, so there is nothing to check.'
    : undefined;
}

class Judge {
  private readonly unchecked: Unchecked[] = [];

  constructor(
    private readonly recorded: Recorded,
    private readonly run: Run,
  ) {}

  async judge(): Promise<Judgement> {
    const { execution } = this.recorded;
    for (let from = 0; ;) {
      const trial = await this.run({ from, variant: 0 });
      if (trial.run.problem) return { result: unavailable(trial.run.problem), trial };
      const ending = await this.assess(trial);
      if ('verdict' in ending) return { result: ending, trial };
      this.unchecked.push(ending);
      const position = execution.steps.findIndex(({ name }) => name === ending.step);
      const wasLast =
        position === execution.steps.length - 1 &&
        (execution.outcome.error !== undefined || execution.status === 'exited');
      if (position < from || wasLast) return { result: this.unchanged(), trial };
      from = position + 1;
    }
  }

  private unchanged(): ReplayResult {
    return { verdict: this.unchecked.length ? 'partial' : 'same', changes: [], unchecked: this.unchecked };
  }

  private async otherRuns({ run, start }: Trial, findings: Finding[]): Promise<Finding[][]> {
    const firstOpen = findings.find(
      ({ step, changes, gaps }) => changes.length || gaps.length || run.notesOf(step).blocked,
    );
    const mayBeChanged =
      firstOpen !== undefined && firstOpen.changes.length > 0 && !run.notesOf(firstOpen.step).blocked;
    const others: Finding[][] = [];
    const count =
      mayBeChanged && run.unrecordedNoise.size > 0
        ? VARIANTS_FOR_A_CHANGE
        : Number(mayBeChanged || run.unrecordedNoise.size > 0);
    for (let variant = 1; variant <= count; variant++) {
      const other = await this.run({ ...start, variant });
      others.push(findingsOf(other.root, start.from).map((finding) => this.withBlock(other, finding)));
      if (firstOpen && !splitByNoise(firstOpen, others).stable.length) break;
    }
    return others;
  }

  /** Another run that could not go on where this one could has taken another way. */
  private withBlock({ run }: Trial, finding: Finding): Finding {
    const isBlocked =
      run.notesOf(finding.step).blocked !== undefined || (run.problem !== undefined && run.stoppedIn === finding.step);
    return isBlocked ? { ...finding, changes: [{ kind: 'route', path: 'its way' }] } : finding;
  }

  /** Gives the result, or the step that could not be checked while nothing had differed. */
  private async assess(trial: Trial): Promise<ReplayResult | Unchecked> {
    const { run, root, start } = trial;
    const findings = findingsOf(root, start.from);
    const others = await this.otherRuns(trial, findings);
    const changes: ReplayChange[] = [];
    let unknownFrom: Unchecked | undefined;
    for (const finding of findings) {
      const { step } = finding;
      const { stable, varying } = splitByNoise(finding, others);
      const distrust = this.whyDistrusted(trial, finding, stable, varying);
      const isNew = !this.recorded.execution.steps.some(({ name }) => name === step) && step !== MAP_STEP;
      const trusted = distrust ? stable.filter(({ path }) => isNew && path === 'steps') : stable;
      changes.push(...trusted.map((change) => ({ step, ...change })));
      const isStopped = run.stoppedIn === step || finding.hasOtherRequests;
      const noise =
        varying.length > 0 &&
        this.noise(trial, step, `makes ${placesText([...new Set(varying.map(({ path }) => path))])} from`);
      const gap =
        distrust ?? (noise || (finding.gaps[0] === undefined ? undefined : { step, reason: finding.gaps[0] }));
      if (!changes.length && gap) return gap;
      if (distrust ?? isStopped) {
        unknownFrom = distrust ?? {
          step,
          reason:
            run.stoppedIn === step
              ? 'makes a request that the recording has no answer to'
              : 'no longer makes the same requests',
        };
        break;
      }
    }
    return changes.length ? this.changed(trial, changes, unknownFrom) : (unknownFrom ?? this.unchanged());
  }

  private whyDistrusted(
    trial: Trial,
    { step, doubts }: Finding,
    stable: Change[],
    varying: Change[],
  ): Unchecked | undefined {
    const { blocked } = trial.run.notesOf(step);
    if (blocked) return { step, ...blocked };
    if (varying.some(isOfRoute)) return this.noise(trial, step, 'takes its way by');
    const { capture, revisions } = this.recorded.execution;
    const isAltered =
      capture?.hasRedact && (revisions.some(({ altered }) => altered) || stable.some(({ kind }) => kind === 'request'));
    const doubt = isAltered ? 'works with values that the app’s redact function may have changed' : doubts[0];
    return stable.length && doubt !== undefined
      ? {
          step,
          reason: `differs in ${stable[0]!.path}, but ${doubt}`,
          needsVariable: doubt.endsWith(SET_IT) || undefined,
        }
      : undefined;
  }

  private noise({ run }: Trial, step: string, what: string): Unchecked {
    const sources = [...run.unrecordedNoise].join(' or ');
    return {
      step,
      reason: `${what} ${sources ? `an unrecorded reading of ${sources}` : 'something that varies from run to run'}`,
      needsDeps: (Boolean(sources) && !this.recorded.journal) || undefined,
    };
  }

  private changed({ root }: Trial, changes: ReplayChange[], unknownFrom: Unchecked | undefined): ReplayResult {
    const [before, after] = [this.recorded.execution, root.execution].map(outcomeText) as [string, string];
    const digest = createHash('sha256').update(
      changes.map((change) => `${change.step}\n${identityOf(change)}`).join('\n'),
    );
    return {
      verdict: 'changed',
      changes: changes.slice(0, MOST_CHANGES),
      moreChanges: Math.max(0, changes.length - MOST_CHANGES) || undefined,
      digest: digest.digest('hex').slice(0, 16),
      unchecked: this.unchecked,
      unknownFrom,
      outcome: unknownFrom || before === after ? undefined : { before, after },
    };
  }
}

export function judge(recorded: Recorded, run: Run): Promise<Judgement> {
  const problem = whyNotReplayable(recorded.execution);
  useReadClasses(recorded.execution.capture?.readClasses);
  return problem ? Promise.resolve({ result: unavailable(problem) }) : new Judge(recorded, run).judge();
}
