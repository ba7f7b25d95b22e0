import type { Summary } from './summary.js';

const BLOCK = 1000;

interface Remembered<T> {
  last: Summary;
  /** Those that could still change, and how they stood. */
  unfinished: Summary[];
  standing: string;
  result: T;
}

const standingOf = (summaries: Summary[]): string => summaries.map(({ status, duration }) => status + duration).join();

/**
 * Makes a function that applies `work` to a flow's executions a block at a time, newest block first. Results are
 * remembered, so that a figure over a long history costs little more than its newest executions do.
 */
export function inBlocks<T>(work: (executions: Summary[]) => T): (executions: readonly Summary[]) => T[] {
  const byFirst = new WeakMap<Summary, Remembered<T>>();
  return (executions) => {
    const results: T[] = [];
    for (let start = 0; start < executions.length; start += BLOCK) {
      const known = byFirst.get(executions[start]!);
      if (known && known.last === executions[start + BLOCK - 1] && known.standing === standingOf(known.unfinished)) {
        results.push(known.result);
        continue;
      }
      const block = executions.slice(start, start + BLOCK);
      const unfinished = block.filter(
        ({ status }) => status !== 'completed' && status !== 'failed' && status !== 'exited',
      );
      const result = work([...block]);
      results.push(result);
      // Even an execution that has ended can change for a moment, when its `map()` throws.
      if (start + 2 * BLOCK <= executions.length)
        byFirst.set(block[0]!, { last: block.at(-1)!, unfinished, standing: standingOf(unfinished), result });
    }
    return results.reverse();
  };
}
