// What the two ends of a host suite share. The outer Mocha sends a test's full title, as a line of JSON, and the
// extension host runs that test with its hooks and answers with a line for each result.
import { readFileSync } from 'node:fs';
import { compileFunction } from 'node:vm';
import Mocha from 'mocha';

export interface ReportedError {
  message: string;
  stack: string;
  /** Both are present, as text, if the failure has a diff. */
  actual?: string;
  expected?: string;
}

export interface HostResult {
  kind: 'test' | 'hook';
  title: string;
  state: 'passed' | 'failed';
  duration: number;
  error?: ReportedError;
}

export type HostMessage =
  | { type: 'loaded'; titles: string[] }
  | { type: 'loadError'; error: ReportedError }
  | { type: 'result'; result: HostResult }
  | { type: 'done' };

const TEST_MS = 30_000;

/** Evaluates a bundled suite, and gives its tests and hooks without running them. No global is touched. */
export function loadSuite(bundle: string, require: (name: string) => unknown) {
  const root = new Mocha.Suite('', new Mocha.Context(), true);
  root.timeout(TEST_MS);
  const scope = { require };
  Mocha.interfaces.bdd(root);
  root.emit('pre-require', scope, bundle, { options: {}, isWorker: false });
  compileFunction(readFileSync(bundle, 'utf8'), Object.keys(scope), { filename: bundle })(...Object.values(scope));
  return root;
}

export function titlesOf(suite: Mocha.Suite) {
  const titles: string[] = [];
  suite.eachTest((test) => titles.push(test.fullTitle()));
  return titles;
}
