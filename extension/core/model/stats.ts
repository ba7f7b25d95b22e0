import { quantile } from '../../../observer/src/shared/quantile.js';
import { getOrAdd } from '../support/maps.js';
import { inBlocks } from './blocks.js';
import { shownStatus, type ShownStatus } from './status.js';
import { branchesOf, isRejected, stepFacts, type StepFacts, type Summary } from './summary.js';

/** Percentiles are of this many of the newest runs. Counts and rates are of all. */
const LATENCY_WINDOW = 5000;

const COUNTS = ['runs', 'ended', 'failures', 'retried', 'skips', 'exits', 'rejections', 'totalTime'] as const;

export interface Stats {
  runs: number;
  /** Absent when no run was timed. */
  p50?: number;
  p95?: number;
  /** The runs that ended in a success or a fault. With none, the error rate says nothing. */
  ended: number;
  /** Faults only. */
  errorRate: number;
  retryRate: number;
  /** Runs whose input a `ValidationError` refused. */
  rejections: number;
}

export interface StepReport extends Stats {
  name: string;
  skips: number;
  exits: number;
  /** Milliseconds, over all its runs. */
  totalTime: number;
}

class Tally {
  runs = 0;
  ended = 0;
  failures = 0;
  retried = 0;
  skips = 0;
  exits = 0;
  rejections = 0;
  totalTime = 0;
  private readonly durations: number[] = [];

  /** Runs that are unfinished, cut off, rejected or answered by the store say nothing about latency or errors. */
  add(status: ShownStatus | 'stored', duration: number | undefined, wasRetried: boolean): void {
    if (status === 'skipped') {
      this.skips++;
      return;
    }
    this.runs++;
    if (wasRetried) this.retried++;
    if (status === 'rejected') this.rejections++;
    if (status !== 'completed' && status !== 'exited' && status !== 'failed') return;
    this.ended++;
    this.totalTime += duration ?? 0;
    if (status === 'exited') this.exits++;
    if (status === 'failed') this.failures++;
    if (duration !== undefined) this.durations.push(duration);
  }

  addPart(summary: Summary, { status, duration, attempts }: StepFacts): void {
    // A step whose condition threw has no attempt, and took no time of its own.
    const time = attempts ? duration : undefined;
    this.add(shownStatus({ status, isRejected: status === 'failed' && isRejected(summary) }), time, attempts > 1);
  }

  merge(older: Tally): void {
    for (const count of COUNTS) this[count] += older[count];
    if (this.durations.length < LATENCY_WINDOW)
      this.durations.push(...older.durations.slice(0, LATENCY_WINDOW - this.durations.length));
  }

  stats(): Stats {
    const sorted = Float64Array.from(this.durations).sort();
    const { runs, ended, failures, retried } = this;
    return {
      runs,
      p50: sorted.length ? quantile(sorted, 0.5) : undefined,
      p95: sorted.length ? quantile(sorted, 0.95) : undefined,
      ended,
      errorRate: ended && failures / ended,
      retryRate: runs && retried / runs,
      rejections: this.rejections,
    };
  }
}

const flowTallies = inBlocks((executions) => {
  const tally = new Tally();
  for (const summary of executions.reverse()) {
    const status = shownStatus({ status: summary.status, isRejected: isRejected(summary) });
    tally.add(summary.fromStore ? 'stored' : status, summary.duration, summary.retries > 0);
  }
  return tally;
});

export function flowStats(executions: readonly Summary[]): Stats & { failures: number } {
  const tally = new Tally();
  for (const older of flowTallies(executions)) tally.merge(older);
  return { ...tally.stats(), failures: tally.failures };
}

const tallyOf = (tallies: Map<string, Tally>, name: string): Tally => getOrAdd(tallies, name, () => new Tally());

const stepTallies = inBlocks((executions) => {
  const tallies = new Map<string, Tally>();
  const longestFirst = [...new Set(executions.map((summary) => summary.stepNames))].sort((a, b) => b.length - a.length);
  const byPath = new Map(longestFirst.map((path) => [path, path.map((name) => tallyOf(tallies, name))]));
  for (const summary of executions.reverse()) {
    byPath.get(summary.stepNames)?.forEach((tally, step) => tally.addPart(summary, stepFacts(summary, step)));
  }
  return tallies;
});

/** A step's run is all its attempts in one execution, with the waits between them. `written` gives the order. */
export function stepStats(executions: readonly Summary[], written: readonly string[]): StepReport[] {
  const tallies = new Map(written.map((name) => [name, new Tally()]));
  for (const block of stepTallies(executions)) for (const [name, older] of block) tallyOf(tallies, name).merge(older);
  return [...tallies].map(([name, tally]) => ({
    name,
    skips: tally.skips,
    exits: tally.exits,
    totalTime: tally.totalTime,
    ...tally.stats(),
  }));
}

const branchKey = (step: string | undefined, branch: number): string => `${branch} ${step}`;

const branchTallies = inBlocks((executions) => {
  const tallies = new Map<string, Tally>();
  for (const summary of executions.reverse())
    for (const { step, branch, facts } of branchesOf(summary))
      tallyOf(tallies, branchKey(summary.stepNames[step], branch)).addPart(summary, facts);
  return tallies;
});

/** Gives the figures of one branch of a parallel step, over the runs in which it was seen, or none if it never was. */
export function branchStats(executions: readonly Summary[]): (step: string, branch: number) => Stats | undefined {
  const tallies = new Map<string, Tally>();
  for (const block of branchTallies(executions)) for (const [key, older] of block) tallyOf(tallies, key).merge(older);
  return (step, branch) => tallies.get(branchKey(step, branch))?.stats();
}
