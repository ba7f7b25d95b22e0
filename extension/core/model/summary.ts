import { clip, errorMessage, errorName } from '../../../observer/src/protocol/display.js';
import type { ProcessInfo } from '../../../observer/src/protocol/transport.js';
import type { Execution } from './execution.js';
import { failureOf } from './failure.js';
import type { ExecutionStatus, Status } from './status.js';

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

export interface ExecutionBrief {
  id: string;
  flow: string;
  status: ExecutionStatus;
  startedAt: number;
  /** Milliseconds. For an execution that has not ended, up to its latest event. */
  duration: number;
  callerId?: string;
  runId?: string;
  /** The step and the error, in one line. */
  failure?: string;
  /** A test runner made it. */
  isTest?: boolean;
  /** It failed because a `ValidationError` refused its input. */
  isRejected?: boolean;
  isRerun?: boolean;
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
  failure?: { step?: string; name: string; message: string };
  /** Shared by all executions that took the same path. */
  stepNames: readonly string[];
  /** Two numbers a step, read with `stepFacts`: far smaller than an object for each. */
  stepData: number[];
}

export interface StepFacts {
  status: Status;
  duration: number;
  attempts: number;
}

const paths = new Map<string, readonly string[]>();

export function sharedPath(names: string[]): readonly string[] {
  const key = names.join('\0');
  if (paths.size > 10_000) paths.clear();
  if (!paths.has(key)) paths.set(key, names);
  return paths.get(key)!;
}

export function stepFacts({ stepData }: Summary, index: number): StepFacts {
  const code = stepData[2 * index + 1] ?? 0;
  return {
    duration: stepData[2 * index] ?? 0,
    status: STEP_STATUSES[code % 16] ?? 'unknown',
    attempts: Math.floor(code / 16),
  };
}

export const byAge = (a: Summary, b: Summary): number => a.ranAt - b.ranAt;

export function summarize(execution: Execution, { process, ranAt }: Pick<Summary, 'process' | 'ranAt'>): Summary {
  const { id, flow, status, startedAt, duration, callerId, runId, fromStore, steps } = execution;
  const failure = failureOf(execution);
  const stepData = new Array<number>(2 * steps.length);
  let retries = 0;
  steps.forEach((step, index) => {
    stepData[2 * index] = Math.round(((step.end ?? duration) - step.start) * 1000) / 1000;
    stepData[2 * index + 1] = (STEP_STATUSES as readonly Status[]).indexOf(step.status) + 16 * step.attempts.length;
    retries += Math.max(0, step.attempts.length - 1);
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
    failure: failure && {
      step: failure.where === 'step' ? steps[failure.stepIndex]?.name : failure.where === 'map' ? 'map()' : undefined,
      name: errorName(failure.error),
      // Copied, or the cut would keep the whole message alive.
      message: Buffer.from(clip(errorMessage(failure.error), 200)).toString(),
    },
    stepNames: sharedPath(steps.map((step) => step.name)),
    stepData,
  };
}

export const isRejected = ({ failure }: Summary): boolean =>
  failure?.name === 'ValidationError' || failure?.name === 'ProcedureValidationError';

export function briefOf(summary: Summary): ExecutionBrief {
  const { id, flow, status, startedAt, duration, callerId, runId, failure, process } = summary;
  const line =
    failure && `${failure.step ?? 'outside any step'} · ${[failure.name, failure.message].filter(Boolean).join(': ')}`;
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
    isRerun: summary.rerunOf !== undefined || undefined,
  };
}
