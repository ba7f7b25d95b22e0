import assert from 'node:assert/strict';
import { join } from 'node:path';
import { project, RECORDINGS, ROOT } from '../support/files.js';
import { run } from '../support/processes.js';

describe('the Prose stand-in', () => {
  it('calls observers as the real package did', async () => {
    const { stdout, code } = await run(
      ['node', join(RECORDINGS, 'prose', 'conformance.mjs'), join(ROOT, 'node_modules/@celom/prose/dist/index.js')],
      ROOT,
    );
    assert.match(stdout, /^(\d+) of \1 scenarios match$/m);
    assert.equal(code, 0);
  });

  it('has types as strict as the real ones, and takes our observer', async () => {
    const folder = project({
      'types.ts': `
        import { createFlow, type DatabaseClient, type FlowContext, type FlowObserver } from '@celom/prose';
        import { consoleObserver, ConsoleObserverImpl, DEFAULT_REDACT_KEYS, instrument, mergeObservers } from 'prose-observer';
        import type { ConsoleObserver, EventSubscriber, ObserverEventBase, ObserverEventType, StateCaptureMode } from 'prose-observer';
        type Deps = { db?: DatabaseClient };
        // @ts-expect-error dependencies need db or eventPublisher
        createFlow<{}, { mailer: string }>('a');
        // @ts-expect-error dependencies default to never
        createFlow<{}>('a').build().execute({}, {});
        interface Plain { total: number }
        // @ts-expect-error an interface is not a state
        export type Bad = FlowContext<{}, Deps, Plain>;
        const needsTotal = (ctx: FlowContext<{}, Deps, { total: number }>) => ({ twice: ctx.state.total * 2 });
        // @ts-expect-error no step has added total
        createFlow<{}, Deps>('a').step('twice', needsTotal);
        const flow = createFlow<{}, Deps>('a').step('sum', async () => ({ total: 1 })).step('twice', needsTotal).build();
        export const twice: number = (await flow.execute({}, {}, { observer: consoleObserver() })).twice;
        // @ts-expect-error an observer's type needs all three arguments
        export type Lax = FlowObserver<{}, Deps>;
        export const typed: ConsoleObserver<{}, Deps, { total: number }>[] = [consoleObserver<{}, Deps, { total: number }>(), new ConsoleObserverImpl<{}, Deps, { total: number }>()];
        export const prose: FlowObserver<{}, Deps, { total: number }> = typed[0];
        export const others: [EventSubscriber, ObserverEventBase['ts'], ObserverEventType, StateCaptureMode] = [() => {}, 1, 'flow.start', 'full'];
        export const keys: [ReadonlyArray<string>, ReadonlySet<string>] = [DEFAULT_REDACT_KEYS, DEFAULT_REDACT_KEYS];
        class Money { #cents = 1; format() { return String(this.#cents); } }
        instrument(class {}, { readers: [{ class: Money, read: (money: Money) => money.format() }] });
        export const merged: FlowObserver<{}, Deps, { total: number }> = mergeObservers(consoleObserver(), { onFlowStart() {} });`,
    });
    const { stdout, code } = await run(
      [
        'tsc',
        '--noEmit',
        '--strict',
        '--skipLibCheck',
        '--module',
        'nodenext',
        '--target',
        'es2023',
        '--types',
        'node',
        'types.ts',
      ],
      folder,
    );
    assert.deepEqual({ stdout, code }, { stdout: '', code: 0 });
  });
});
