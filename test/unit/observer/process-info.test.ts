import assert from 'node:assert/strict';
import { basename, join } from 'node:path';
import { describeProcess } from '../../../observer/src/sinks/transport/process-info.js';

describe("a process's name", () => {
  const { env } = process;
  afterEach(() => (process.env = env));

  function nameUnderScriptOf(folder: string) {
    process.env = { npm_package_name: 'starter', npm_package_json: join(folder, 'package.json') };
    return describeProcess('instance').name;
  }

  it("is its package's, unless a script of another package started it", () => {
    assert.equal(nameUnderScriptOf(process.cwd()), 'starter');
    assert.equal(nameUnderScriptOf(join(process.cwd(), '..')), basename(process.cwd()));
  });
});
