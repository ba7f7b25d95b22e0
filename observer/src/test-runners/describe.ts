// Gives each execution the test that it runs in, and later that test's outcome.
import { TEST_NAME_SEPARATOR } from '../protocol/events.js';
import type { DescribeStart } from '../recording/extension-point.js';
import { variables } from '../shared/environment.js';
import { jest, mocha, nodeTest, vitest, type FindTest } from './runners.js';

type Emit = Parameters<DescribeStart>[0];

const MOST_EXECUTIONS = 10_000;
const LONGEST_NAME = 500;

function finderFor(global: object): FindTest | undefined {
  const { VITEST, JEST_WORKER_ID, NODE_TEST_CONTEXT } = variables();
  const script = process.argv[1] ?? '';
  if (VITEST) return vitest(global);
  if (JEST_WORKER_ID) return jest(global);
  if (/[\\/]_?mocha([\\/]|(\.js)?$)/.test(script)) return mocha(script);
  return NODE_TEST_CONTEXT ? nodeTest(script) : undefined;
}

export function testDescriberFor(global: object): DescribeStart | undefined {
  const findTest = finderFor(global);
  if (!findTest) return undefined;
  const executionsByTest = new WeakMap<object, Emit[]>();
  return (emit) => {
    const running = findTest();
    const test = running?.test;
    if (!test) return { testFile: running?.file };
    let executions = executionsByTest.get(test);
    if (!executions) {
      const waiting: Emit[] = [];
      executionsByTest.set(test, (executions = waiting));
      // A test that is retried is the same object, and each try has its own outcome.
      running.onEnd((passed) => {
        executionsByTest.delete(test);
        for (const each of waiting.splice(0)) each({ type: 'test.end', passed });
      });
    }
    if (executions.length < MOST_EXECUTIONS) executions.push(emit);
    return { testName: running.names.join(TEST_NAME_SEPARATOR).slice(0, LONGEST_NAME), testFile: running.file };
  };
}
