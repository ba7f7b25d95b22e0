import assert from 'node:assert/strict';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { buildSync } from 'esbuild';
import * as real from '../../../observer/src/index.js';
import { ROOT } from '../../support/files.js';

describe('prose-observer in a runtime without Node', () => {
  for (const conditions of [['workerd'], ['edge-light'], undefined]) {
    it(`has all its exports, and records nothing, for ${conditions?.[0] ?? 'a browser'}`, () => {
      const contents = `import 'prose-observer/register'; export * from 'prose-observer';
        export { instrumentOtel } from 'prose-observer/otel';
        export { positronicAdapter } from 'prose-observer/positronic';
        export { traceProcedures } from 'prose-observer/ts-procedures';`;
      const { outputFiles } = buildSync({
        stdin: { contents, resolveDir: join(ROOT, 'test') },
        bundle: true,
        conditions,
        globalName: 'api',
        write: false,
      });
      const api = runInNewContext(`${outputFiles[0].text}; api`);
      const adapters = ['instrumentOtel', 'positronicAdapter', 'traceProcedures'];
      assert.deepEqual(Object.keys(api).sort(), [...Object.keys(real), ...adapters].sort());
      const observer = api.consoleObserver({ redactKeys: ['a'] });
      api.mergeObservers(observer).onFlowStart('f', {});
      assert.equal(observer.events.listExecutions().length, 0);
      assert.equal(JSON.stringify(api.redactDeep({ pin: 1 }, new Set(['pin']))), '{"pin":"[REDACTED]"}');
    });
  }
});
