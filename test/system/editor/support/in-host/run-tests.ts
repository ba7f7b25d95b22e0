// The module that the editor loads as `extensionTestsPath`. It runs the tests that the outer Mocha asks for.
import { connect } from 'node:net';
import { createInterface } from 'node:readline';
import Mocha from 'mocha';
import { loadSuite, titlesOf, type HostMessage, type HostResult, type ReportedError } from '../host-protocol.js';

type Send = (message: HostMessage) => void;

const load = () => loadSuite(process.env.PROSE_TEST_SUITE, require);
const typeOf = (value: unknown) => Object.prototype.toString.call(value);
const asText = (value: unknown) => (typeof value === 'string' ? value : Mocha.utils.stringify(value));

function reported(error: Error & { actual?: unknown; expected?: unknown }): ReportedError {
  const { message = String(error), stack = message, actual, expected } = error;
  const hasDiff = expected !== undefined && typeOf(actual) === typeOf(expected);
  return hasDiff ? { message, stack, actual: asText(actual), expected: asText(expected) } : { message, stack };
}

function resultOf(runnable: Mocha.Test | Mocha.Hook, error?: Error): HostResult {
  return {
    kind: runnable.type,
    title: runnable.title,
    state: error ? 'failed' : 'passed',
    duration: runnable.duration ?? 0,
    error: error && reported(error),
  };
}

/** The suite is loaded afresh, so that no variable of it outlives a test. */
async function runTest(title: string, send: Send) {
  const report = (runnable: Mocha.Test | Mocha.Hook, error?: Error) =>
    send({ type: 'result', result: resultOf(runnable, error) });
  const runner = new Mocha.Runner(load());
  runner.forbidPending = true;
  runner.grep(new RegExp(`^${title.replace(/\W/g, '\\$&')}$`), false);
  runner.on('pass', report).on('hook end', report).on('fail', report);
  await new Promise((resolve) => runner.run(resolve));
  runner.dispose();
}

export async function run() {
  const socket = connect(Number(process.env.PROSE_TEST_PORT), '127.0.0.1');
  const send: Send = (message) => socket.write(`${JSON.stringify(message)}\n`);
  try {
    send({ type: 'loaded', titles: titlesOf(load()) });
  } catch (error) {
    send({ type: 'loadError', error: reported(error) });
  }
  for await (const line of createInterface({ input: socket })) {
    await runTest(JSON.parse(line), send);
    send({ type: 'done' });
  }
}
