import { clip, errorName, withoutColours } from '../../../observer/src/protocol/display.js';
import type { ProcessInfo } from '../../../observer/src/protocol/transport.js';
import { getOrAdd } from '../support/maps.js';
import { hashOf } from './equality.js';
import { briefMessage } from './errors.js';
import { retriesOf, type Execution } from './execution.js';
import { failureOf } from './failure.js';
import { isRejection } from './rejection.js';
import type { ExecutionStatus, Status } from './status.js';
import type { WarningKey } from './warning-kinds.js';
import { warningsOf } from './warnings.js';

/** The history stores positions in this list, so it only ever grows at its end, to at most 16. */
const STEP_STATUSES = [
  'completed',
  'failed',
  'skipped',
  'exited',
  'running',
  'interrupted',
  'unknown',
  'waiting',
  'cancelled',
] as const;

/** What a replay that is being shown is said to have run in. */
export const REPLAY_PROCESS: ProcessInfo = {
  instance: 'replay',
  pid: 0,
  host: '',
  name: 'replay',
  cwd: '',
  command: '',
};

/** The test that an execution ran in. `passed` is absent until it has ended. */
export interface TestCase {
  name?: string;
  file?: string;
  passed?: boolean;
}

export interface ExecutionBrief {
  id: string;
  flow: string;
  status: ExecutionStatus;
  startedAt: number;
  /** Milliseconds, up to its end or else its latest event. `durationOf` gives the figure to show. */
  duration: number;
  callerId?: string;
  runId?: string;
  /** The step and the error, in one line. */
  failure?: string;
  /** A test runner made it. */
  isTest?: boolean;
  /** It failed because its input was refused. */
  isRejected?: boolean;
  isRerun?: boolean;
  isReplay?: boolean;
  /** Those that are not muted. */
  warnings?: WarningKey[];
  test?: TestCase;
}

/** What stays in memory of every execution: enough for lists and statistics, and none of its values. */
export interface Summary {
  id: string;
  flow: string;
  process: ProcessInfo;
  status: ExecutionStatus;
  /** By the app's clock. */
  startedAt: number;
  /** The same, unless the app's clock was plainly wrong. Order and age go by this. */
  ranAt: number;
  duration: number;
  callerId?: string;
  runId?: string;
  parentId?: string;
  rerunOf?: string;
  /** The file that built the flow, where that is known. */
  file?: string;
  /** A call that the durability store answered, so that no step ran. */
  fromStore?: boolean;
  retries: number;
  /** Tells most inputs apart. The history of the first release has none. */
  inputHash?: number;
  /** That history does not say `isRejection` either. */
  failure?: { step?: string; name: string; message: string; isRejection?: boolean };
  /** Shared by all executions that took the same path. */
  stepNames: readonly string[];
  /** Two numbers a step, read with `stepFacts`: far smaller than an object for each. */
  stepData: number[];
  /** Four numbers for each branch of a parallel step, read with `branchesOf`. */
  branchData?: number[];
  /** The history of the first release has none. */
  warnings?: WarningKey[];
  /** Those of them that are not muted. The store keeps this up to date, and it is not saved. */
  heeded?: WarningKey[];
  test?: TestCase;
}

export interface StepFacts {
  status: Status;
  duration: number;
  attempts: number;
}

const paths = new Map<string, readonly string[]>();

export function sharedPath(names: string[]): readonly string[] {
  if (paths.size > 10_000) paths.clear();
  return getOrAdd(paths, names.join('\0'), () => names);
}

const codeOf = (status: Status, attempts: number): number =>
  (STEP_STATUSES as readonly Status[]).indexOf(status) + 16 * attempts;

const factsOf = (duration: number = 0, code: number = 0): StepFacts => ({
  duration,
  status: STEP_STATUSES[code % 16] ?? 'unknown',
  attempts: Math.floor(code / 16),
});

export const stepFacts = ({ stepData }: Summary, index: number): StepFacts =>
  factsOf(stepData[2 * index], stepData[2 * index + 1]);

/** How each branch that was seen went in its step's last attempt, by the positions of the step and the branch. */
export function branchesOf({ branchData = [] }: Summary): { step: number; branch: number; facts: StepFacts }[] {
  const branches = [];
  for (let at = 0; at < branchData.length; at += 4) {
    const [step = 0, branch = 0, duration, code] = branchData.slice(at, at + 4);
    branches.push({ step, branch, facts: factsOf(duration, code) });
  }
  return branches;
}

const toMicroseconds = (ms: number): number => Math.round(ms * 1000) / 1000;

function branchDataOf({ steps, duration }: Execution): number[] | undefined {
  let data: number[] | undefined;
  steps.forEach(({ attempts }, step) => {
    for (const { index, start, end = duration, status } of attempts.at(-1)?.branches ?? [])
      (data ??= []).push(step, index, toMicroseconds(Math.max(0, end - start)), codeOf(status, attempts.length));
  });
  return data;
}

export const byAge = (a: Summary, b: Summary): number => a.ranAt - b.ranAt;

export function summarize(
  execution: Execution,
  { process, inputHash }: Pick<Summary, 'process' | 'inputHash'>,
): Summary {
  const { id, flow, status, startedAt, ranAt, duration, callerId, runId, fromStore, steps } = execution;
  const failure = failureOf(execution);
  const stepData = new Array<number>(2 * steps.length);
  const warnings = warningsOf(execution).map(({ kind, step }) => ({ kind, step }));
  const { testName, testFile, testPassed } = execution;
  let retries = 0;
  steps.forEach((step, index) => {
    stepData[2 * index] = toMicroseconds((step.end ?? duration) - step.start);
    stepData[2 * index + 1] = codeOf(step.status, step.attempts.length);
    retries += retriesOf(step);
  });
  return {
    id,
    flow,
    process,
    status,
    startedAt,
    ranAt,
    duration,
    callerId,
    runId,
    parentId: execution.parent?.id,
    rerunOf: execution.rerun?.of,
    file: execution.site?.file,
    fromStore,
    retries,
    inputHash: inputHash ?? hashOf(execution.input),
    failure: failure && {
      step: failure.stepName,
      name: errorName(failure.error),
      // Copied, or the cut would keep the whole message alive.
      message: Buffer.from(clip(briefMessage(failure.error), 200)).toString(),
      isRejection: failure.isRejection,
    },
    stepNames: sharedPath(steps.map((step) => step.name)),
    stepData,
    branchData: branchDataOf(execution),
    warnings: warnings.length ? warnings : undefined,
    heeded: undefined,
    test: (testName ?? testFile) === undefined ? undefined : { name: testName, file: testFile, passed: testPassed },
  };
}

export const isRejected = ({ failure }: Summary): boolean =>
  failure !== undefined &&
  (failure.isRejection ?? isRejection({ $error: true, name: failure.name, message: failure.message }, undefined));

export function briefOf(summary: Summary): ExecutionBrief {
  const { id, flow, status, startedAt, duration, callerId, runId, failure, process } = summary;
  const line =
    failure &&
    `${failure.step ?? 'outside any step'} · ${[failure.name, withoutColours(failure.message)].filter(Boolean).join(': ')}`;
  return {
    id,
    flow,
    status,
    startedAt,
    duration,
    callerId,
    runId,
    failure: line,
    isTest: process.testRunner !== undefined || undefined,
    isRejected: isRejected(summary) || undefined,
    isRerun: (summary.rerunOf !== undefined && process !== REPLAY_PROCESS) || undefined,
    isReplay: process === REPLAY_PROCESS || undefined,
    warnings: summary.heeded,
    test: summary.test,
  };
}
