import { quantile } from '../../../observer/src/shared/quantile.js';
import { inBlocks } from './blocks.js';
import { isRejected, stepFacts, type Summary } from './summary.js';

/** Percentiles are of this many of the newest runs. Counts and rates are of all. */
const LATENCY_WINDOW = 5000;

const COUNTS = ['runs', 'ended', 'failures', 'retried', 'skips', 'exits', 'rejections', 'totalTime'] as const;

export interface Stats {
  runs: number;
  p50: number;
  p95: number;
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

  /** Runs that are unfinished, cut off or rejected count as runs, and say nothing about latency or errors. */
  add(status: string, duration: number | undefined, wasRetried: boolean): void {
    if (status === 'skipped') return void this.skips++;
    this.runs++;
    if (wasRetried) this.retried++;
    if (status === 'rejected') return void this.rejections++;
    if (status !== 'completed' && status !== 'exited' && status !== 'failed') return;
    this.ended++;
    this.totalTime += duration ?? 0;
    if (status === 'exited') this.exits++;
    if (status === 'failed') this.failures++;
    if (duration !== undefined) this.durations.push(duration);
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
      p50: quantile(sorted, 0.5),
      p95: quantile(sorted, 0.95),
      errorRate: ended && failures / ended,
      retryRate: runs && retried / runs,
      rejections: this.rejections,
    };
  }
}

/** A rerun may have sat in a debugger, and says nothing about latency. */
const timeOf = ({ rerunOf }: Summary, duration: number): number | undefined =>
  rerunOf === undefined ? duration : undefined;

const flowTallies = inBlocks((executions) => {
  const tally = new Tally();
  for (const summary of executions.reverse())
    tally.add(
      summary.fromStore ? 'stored' : isRejected(summary) ? 'rejected' : summary.status,
      timeOf(summary, summary.duration),
      summary.retries > 0,
    );
  return tally;
});

export function flowStats(executions: readonly Summary[]): Stats & { failures: number } {
  const tally = new Tally();
  for (const older of flowTallies(executions)) tally.merge(older);
  return { ...tally.stats(), failures: tally.failures };
}

const tallyOf = (tallies: Map<string, Tally>, name: string): Tally =>
  tallies.get(name) ?? tallies.set(name, new Tally()).get(name)!;

const stepTallies = inBlocks((executions) => {
  const tallies = new Map<string, Tally>();
  const longestFirst = [...new Set(executions.map((summary) => summary.stepNames))].sort((a, b) => b.length - a.length);
  const byPath = new Map(longestFirst.map((path) => [path, path.map((name) => tallyOf(tallies, name))]));
  for (const summary of executions.reverse()) {
    byPath.get(summary.stepNames)!.forEach((tally, step) => {
      const { status, duration, attempts } = stepFacts(summary, step);
      tally.add(
        status === 'failed' && isRejected(summary) ? 'rejected' : status,
        timeOf(summary, duration),
        attempts > 1,
      );
    });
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
