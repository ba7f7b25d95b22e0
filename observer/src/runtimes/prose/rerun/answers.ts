// Answers a console's questions. This is loaded when the first one comes.
import { createRequire } from 'node:module';
import type * as Inspector from 'node:inspector';
import { setImmediate } from 'node:timers';
import { isMainThread } from 'node:worker_threads';
import type { HookContext } from '../hooks.js';
import { shared } from '../../../recording/registry.js';
import {
  IS_DEBUGGED_KEY,
  type Questions,
  type RerunOffer,
  type RerunOrder,
  type RerunTarget,
} from '../../../protocol/rerun.js';
import { executeTraced, type ExecuteOptions, type Rerun } from '../execution.js';
import { debuggedRerun, scopes } from '../../../recording/scope.js';
import { builds, heldExecution, lastSettings, mayRerun, settingKey, type Built, type Setting } from './held.js';
import { rebuild } from './rebuild.js';
import { originalAt, revive } from './revive.js';

interface Plan extends Omit<RerunOffer, 'held'> {
  setting: Setting;
  done: string[];
  /** The input and the state as the app had them, where it still does. */
  roots: object;
}

const inspector = (): typeof Inspector => createRequire(process.execPath)('node:inspector') as typeof Inspector;
const sourceOf = ({ chain }: Built): string =>
  chain.calls.flatMap(({ args }) => args.filter((arg) => typeof arg === 'function')).join();
let hasOpenedInspector = false;

function refuseInProduction(): void {
  if (!mayRerun()) throw new Error('NODE_ENV is production there, where nothing is ever rerun.');
}

function planFor({ of, flow: name, file, from }: RerunTarget): Plan {
  refuseInProduction();
  const held = heldExecution(of);
  const newest = builds.get(name)?.find((built) => file === undefined || built.shape().file === file);
  // A flow that is built for each request closes over that request. One whose code differs was hot reloaded.
  const flow = held && (!newest || sourceOf(newest) === sourceOf(held.setting.flow)) ? held.setting.flow : newest;
  if (!flow) throw new Error(`It has not built ${name} yet. Make it load that flow, and try again.`);
  const last = lastSettings.get(settingKey(flow.shape()));
  if (!held && !last && !shared.provideDeps) {
    throw new Error(
      `It has not executed ${name} since it started, so it has no dependencies for it. Make it execute the flow once, or call provideRerunDeps(() => deps) from prose-observer when it starts.`,
    );
  }
  const names = [...flow.shape().steps.keys()];
  const first = from === undefined ? 0 : names.indexOf(from);
  if (first < 0) throw new Error(`Its ${name} no longer has a step named ${from}. Rerun the whole execution.`);
  const deps = held ? 'own' : shared.provideDeps ? 'registered' : 'last';
  const setting = held?.setting ?? (deps === 'last' ? last! : { deps: undefined, options: last?.options ?? {} });
  const roots = { input: held?.input, state: from === undefined ? undefined : held?.states.get(from) };
  return { steps: names.slice(first), done: names.slice(0, first), deps, setting: { ...setting, flow }, roots };
}

/** Prose takes a prepared checkpoint for a resume, and would tell the handlers so. They see what the order says instead. */
function disguise({ runId, isResuming }: RerunOrder): (context: HookContext) => void {
  const facts: Record<string, (step: string | undefined) => unknown> = {
    runId: () => runId,
    isResuming: () => runId && Boolean(isResuming),
    idempotencyKey: (step) => runId && `${runId}:${step}`,
  };
  return ({ meta }) => {
    for (const [key, read] of Object.entries(facts))
      Object.defineProperty(meta, key, {
        get: () => read(meta.currentStep),
        set() {},
        enumerable: Boolean(runId),
        configurable: true,
      });
  };
}

async function start(target: RerunTarget, order: RerunOrder): Promise<void> {
  const { setting, steps, done, deps: source, roots } = planFor(target);
  if (JSON.stringify([steps, source]) !== JSON.stringify([order.agreed.steps, order.agreed.deps]))
    throw new Error('Its steps or its dependencies changed while you were being asked. Try again.');
  const { flow, context } = setting;
  const [input, state] = [revive(order.input, roots), revive(order.state ?? {}, roots)];
  const deps = source === 'registered' ? await shared.provideDeps!(target.flow) : setting.deps;
  const { correlationId, runId, isDebugged } = order;
  // The app's signal may be spent, and its store is never touched.
  const options: ExecuteOptions = { ...setting.options, correlationId, signal: undefined, durability: undefined };
  const rerun: Rerun = { of: target.of, from: done.length ? target.from : undefined, runId };
  if (target.from !== undefined || runId !== undefined) {
    const [now, nothing] = [new Date(), (): Promise<void> => Promise.resolve()];
    const checkpoint = {
      flowName: target.flow,
      runId: runId ?? 'rerun',
      input,
      state,
      completedSteps: done,
      status: 'running',
      createdAt: now,
      updatedAt: now,
    };
    options.durability = {
      runId: checkpoint.runId,
      store: { load: () => Promise.resolve(checkpoint), save: nothing, delete: nothing },
    };
    rerun.disguise = disguise(order);
  }
  const built = rebuild(flow.chain, { dropsTimeouts: isDebugged, beforeCondition: rerun.disguise });
  const execute = (): void => {
    // How it ends is in its trace, and must not become the app's unhandled rejection.
    const run = (): void =>
      void executeTraced(built, built.execute, input, { flow, deps, options }, rerun).catch(() => {});
    scopes.run(undefined, () =>
      debuggedRerun.run(isDebugged ? (chain) => rebuild(chain, { dropsTimeouts: true }) : undefined, run),
    );
  };
  // The answer leaves first, since a breakpoint would hold it up.
  setImmediate(() => (context ? context.runInAsyncScope(execute) : execute()));
}

export const answers: Questions = {
  'rerun.check'(target, originals) {
    const { steps, deps, roots } = planFor(target);
    return { steps, deps, held: originals.map((path) => originalAt(roots, path) !== undefined) };
  },
  'rerun.start': start,
  'debugger.open'() {
    refuseInProduction();
    Object.assign(globalThis, { [Symbol.for(IS_DEBUGGED_KEY)]: () => Boolean(debuggedRerun.getStore()) });
    if (inspector().url()) return process.env.VSCODE_INSPECTOR_OPTIONS ? undefined : inspector().url();
    if (!isMainThread) throw new Error('It is a worker thread. Start the app under the debugger, and try again.');
    inspector().open(0, '127.0.0.1');
    hasOpenedInspector = true;
    return inspector().url();
  },
  'debugger.close'() {
    if (hasOpenedInspector) inspector().close();
    hasOpenedInspector = false;
  },
};
