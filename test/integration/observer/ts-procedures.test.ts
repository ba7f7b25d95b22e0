import assert from 'node:assert/strict';
import { consoleOn } from '../../support/console.js';
import { CLI, project } from '../../support/files.js';
import { run } from '../../support/processes.js';

/** Written from the library's documentation. The library itself has not been run. */
const MOCK = `const invalid = (name) => Object.assign(new Error('invalid'), { name });
export function Procedures() {
  const registered = new Map();
  const check = (params) => { if (params.bad) throw invalid('ProcedureValidationError'); };
  const define = (name, procedure) => (registered.set(name, procedure), { [name]: procedure, procedure, info: { name } });
  return {
    Create: (name, config, handler) => define(name, async (ctx, params) => (check(params), handler(ctx, params))),
    CreateStream: (name, config, handler) => define(name, async function* (ctx, params) {
      check(params);
      for await (const item of handler(ctx, params)) { if (item === params.invalid) throw invalid('ProcedureYieldValidationError'); yield item; }
    }),
    getProcedures: () => registered,
  };
}`;

const MAIN = `import { createFlow } from '@celom/prose'; import { consoleObserver } from 'prose-observer'; import { traceProcedures } from 'prose-observer/ts-procedures';
import { Procedures } from './mock.js';
const factory = process.argv[2] ? Procedures() : traceProcedures(Procedures());
const flow = createFlow('inner').step('work', () => ({ n: 1 })).build();
const inner = () => flow.execute({}, {}, { observer: consoleObserver() });
const { Get, info } = factory.Create('Get', {}, async (ctx, { id }) => { if (id === 0) throw new Error('none'); return { id, ...(await inner()) }; });
const { Feed } = factory.CreateStream('Feed', {}, async function* () { try { yield 1; await inner(); yield 2; } finally { console.log('closed'); } });
const show = (work) => work.then((value) => console.log(value), (error) => console.log(error.name));
const read = async (stream, most = 9) => { const items = []; for await (const item of stream) if (items.push(item) === most) break; return items; };
console.log(info);
for (const params of [{ id: 1, password: 'hush' }, { id: 0 }, { bad: true }]) await show(Get({ secretOfContext: 1 }, params));
await show(factory.getProcedures().get('Get')({}, { id: 2 }));
await show(read(Feed({}, {}))); await show(read(Feed({}, {}), 1)); await show(read(Feed({}, { invalid: 1 }))); await show(read(Feed({}, { bad: true })));
await show(read(factory.getProcedures().get('Feed')({}, {}), 1)); await Feed({}, {}).return();
process.on('unhandledRejection', () => console.log('unhandled')); Get({}, { id: 0 });`;

describe('the ts-procedures adapter', () => {
  for (const [how, prefix] of [
    ['with consoleObserver()', []],
    ['attached', ['node', CLI, 'run', '--']],
  ] as const) {
    it(`traces each call and stream once, with flows ${how} beneath it, and changes no result`, async () => {
      const folder = project({ 'mock.js': MOCK, 'main.js': MAIN });
      const plain = await run(['node', 'main.js', 'untraced'], folder, { PROSE_CONSOLE: 'off' });
      const { env, ended, outline, summaries, inspect, trace, traces } = consoleOn(folder);
      const traced = await run([...prefix, 'node', 'main.js'], folder, env);
      assert.deepEqual([traced.stdout, traced.stderr, plain.stdout.endsWith('unhandled\n')], [plain.stdout, '', true]);
      await ended(13);
      const lines = (flow: string) =>
        summaries(flow).map(({ id }) =>
          outline(id)
            .map((line) => line.trim())
            .join(', '),
        );
      const [nested, failed] = ['inner completed, work completed', 'Get failed, handler failed'];
      const rejected = 'failed, outside any step failed, handler notReached';
      assert.deepEqual(lines('Get'), [
        `Get completed, handler completed, ${nested}`,
        failed,
        `Get ${rejected}`,
        `Get completed, handler completed, ${nested}`,
        failed,
      ]);
      const left = 'Feed cancelled, handler cancelled, item 1 completed';
      assert.deepEqual(lines('Feed'), [
        `Feed completed, handler completed, item 1 completed, item 2 completed, ${nested}`,
        left,
        'Feed failed, handler failed, item 1 completed',
        `Feed ${rejected}`,
        left,
      ]);
      const [first, , third] = summaries('Get');
      const { input, result } = inspect({ execution: first.id });
      assert.deepEqual(
        [input, result, trace(third.id).brief.isRejected],
        [{ id: 1, password: { $: 'redacted' } }, { id: 1, n: 1 }, true],
      );
      assert.equal((await traces.locator.locate({ row: { execution: first.id, step: 0 } })).label, 'main.js:6');
    });
  }
});
