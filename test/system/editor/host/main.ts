import { renameSync, writeFileSync } from 'node:fs';
import { Mocha } from 'mocha';
import { defineTests } from './suite.js';

/** The editor calls this. The results go to a file, which the test outside reads. */
export async function run() {
  const mocha = new Mocha({ timeout: 30_000 });
  mocha.suite.emit('pre-require', globalThis, 'suite', mocha);
  defineTests();
  const results: Record<string, string> = {};
  await new Promise((resolve) => {
    mocha
      .run(resolve)
      .on('pass', ({ title }) => (results[title] = 'passed'))
      .on('fail', ({ title }, error) => (results[title] = error.stack));
  });
  writeFileSync(`${process.env.PROSE_TEST_RESULTS}.tmp`, JSON.stringify(results));
  renameSync(`${process.env.PROSE_TEST_RESULTS}.tmp`, process.env.PROSE_TEST_RESULTS);
}
