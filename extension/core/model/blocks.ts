import type { Summary } from './summary.js';

const BLOCK = 1000;

interface Remembered<T> {
  length: number;
  last: Summary;
  /** Those that could still change, and how they stood. */
  unfinished: Summary[];
  standing: string;
  result: T;
}

const standingOf = (summaries: Summary[]): string => summaries.map(({ status, duration }) => status + duration).join();

const isUnfinished = ({ status }: Summary): boolean =>
  status !== 'completed' && status !== 'failed' && status !== 'exited';

/**
 * Makes a function that applies `work` to a flow's executions a block at a time, newest block first. Results are
 * remembered, so that a figure over a long history costs little more than its newest executions do. A block is known by
 * its first execution, and a new one ends where a known one starts. So reading older executions from the history, or
 * evicting some, leaves the later blocks as they are.
 */
export function inBlocks<T>(work: (executions: Summary[]) => T): (executions: readonly Summary[]) => T[] {
  const byFirst = new WeakMap<Summary, Remembered<T>>();
  const knownAt = (executions: readonly Summary[], start: number): Remembered<T> | undefined => {
    const known = byFirst.get(executions[start]!);
    const isIntact = known && known.last === executions[start + known.length - 1];
    return isIntact && known.standing === standingOf(known.unfinished) ? known : undefined;
  };
  return (executions) => {
    const results: T[] = [];
    for (let start = 0; start < executions.length;) {
      const known = knownAt(executions, start);
      let end = start + (known?.length ?? 1);
      while (!known && end < Math.min(start + BLOCK, executions.length) && !knownAt(executions, end)) end++;
      const block = known ? [] : executions.slice(start, end);
      const result = known ? known.result : work([...block]);
      // Even an execution that has ended can change for a moment, when its `map()` throws.
      if (!known && end + BLOCK <= executions.length) {
        const unfinished = block.filter(isUnfinished);
        byFirst.set(block[0]!, {
          length: block.length,
          last: block.at(-1)!,
          unfinished,
          standing: standingOf(unfinished),
          result,
        });
      }
      results.push(result);
      start = end;
    }
    return results.reverse();
  };
}
