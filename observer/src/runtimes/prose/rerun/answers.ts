// Answers a console's questions. This is loaded when the first one comes.
import { createRequire } from 'node:module';
import type * as Inspector from 'node:inspector';
import { setImmediate } from 'node:timers';
import { isMainThread } from 'node:worker_threads';
import {
  IS_DEBUGGED_KEY,
  type Questions,
  type RerunOffer,
  type RerunOrder,
  type RerunTarget,
} from '../../../protocol/rerun.js';
import type { Recorder } from '../../../recording/recorder.js';
import { outsideAnyScope } from '../../../recording/scope.js';
import { executeTraced, type Rerun } from '../execution.js';
import type { BuiltFlow, ExecuteOptions } from '../flow.js';
import type { HookContext } from '../hooks.js';
import { overriding } from '../overriding.js';
import { debuggedRerun } from './debugged.js';
import { buildsNamed, heldExecution, lastCallOf, mayRerun, type FlowCall } from './held.js';
import { rebuild } from './rebuild.js';
import { originalAt, revive } from './revive.js';

export type ProvideDeps = (flowName: string) => unknown;

interface Plan extends Omit<RerunOffer, 'held'> {
  call: FlowCall;
  done: string[];
  /** The input and the state as the app had them, where it still does. */
  roots: object;
}

const inspector = (): typeof Inspector => createRequire(process.execPath)('node:inspector') as typeof Inspector;
const sourceOf = ({ chain }: BuiltFlow): string =>
  chain.calls.flatMap(({ args }) => args.filter((arg) => typeof arg === 'function')).join();
let hasOpenedInspector = false;

function refuseInProduction(): void {
  if (!mayRerun()) throw new Error('NODE_ENV is production there, where nothing is ever rerun.');
}

const namesDeps = (flow: BuiltFlow): boolean =>
  /\bdeps\b/.test(sourceOf(flow)) || flow.chain.calls.some(({ name }) => /^(?:transaction|events?)$/.test(name));

function planFor(target: RerunTarget, provideDeps: ProvideDeps | undefined): Plan {
  const { of, flow: name, file, from, mayOmitDeps } = target;
  refuseInProduction();
  const held = heldExecution(of);
  const newest = buildsNamed(name).find((built) => file === undefined || built.shape.site?.file === file);
  // A flow that is built for each request closes over that request. One whose code differs was hot reloaded.
  const flow = held && (!newest || sourceOf(newest) === sourceOf(held.call.flow)) ? held.call.flow : newest;
  if (!flow)
    throw new Error(`It has not built ${name} yet, or no longer holds it. Make it load that flow, and try again.`);
  const last = lastCallOf(flow);
  if (!held && !last && !provideDeps && (!mayOmitDeps || namesDeps(flow))) {
    throw new Error(
      `It has not executed ${name} since it started, or no longer holds the dependencies. Make it execute the flow once, or call provideRerunDeps(() => deps) from prose-observer when it starts.`,
    );
  }
  const names = [...flow.shape.steps.keys()];
  const first = from === undefined ? 0 : names.indexOf(from);
  if (first < 0) throw new Error(`Its ${name} no longer has a step named ${from}. Rerun the whole execution.`);
  const deps = held ? 'own' : provideDeps ? 'registered' : last ? 'last' : 'none';
  const call = held?.call ?? (deps === 'last' && last ? last : { deps: {}, options: last?.options });
  const roots = {
    input: held?.originals?.input,
    state: from === undefined ? undefined : held?.originals?.states.get(from),
  };
  return { steps: names.slice(first), done: names.slice(0, first), deps, call: { ...call, flow }, roots };
}

/** Prose takes a prepared checkpoint for a resume, and would tell the handlers so. They see what the order says instead. */
function metaRestorer({ runId, isResuming }: RerunOrder): (context: HookContext) => void {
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

async function start(
  recorder: Recorder,
  target: RerunTarget,
  order: RerunOrder,
  provideDeps: ProvideDeps | undefined,
): Promise<void> {
  const { call, steps, done, deps: source, roots } = planFor(target, provideDeps);
  if (JSON.stringify([steps, source]) !== JSON.stringify([order.agreed.steps, order.agreed.deps]))
    throw new Error('Its steps or its dependencies changed while you were being asked. Try again.');
  const { flow, context } = call;
  const [input, state] = [revive(order.input, roots), revive(order.state ?? {}, roots)];
  const deps = source === 'registered' ? await provideDeps?.(target.flow) : call.deps;
  const { correlationId, runId, isDebugged } = order;
  // The app's signal may be spent, and its store is never touched.
  const overrides: ExecuteOptions = { correlationId, signal: undefined, durability: undefined };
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
    overrides.durability = {
      runId: checkpoint.runId,
      store: { load: () => Promise.resolve(checkpoint), save: nothing, delete: nothing },
    };
    rerun.restoreOriginalMeta = metaRestorer(order);
  }
  const built = rebuild(flow.chain, { dropsTimeouts: isDebugged, beforeCondition: rerun.restoreOriginalMeta });
  const options = overriding(call.options, overrides);
  const execute = (): void => {
    // How it ends is in its trace, and must not become the app's unhandled rejection.
    const run = (): void =>
      void executeTraced(recorder, built, built.execute, input, { flow, deps, options }, rerun).catch(() => {});
    outsideAnyScope(() =>
      debuggedRerun.run(isDebugged ? (chain) => rebuild(chain, { dropsTimeouts: true }) : undefined, run),
    );
  };
  // The answer leaves first, since a breakpoint would hold it up.
  setImmediate(() => (context ? context.runInAsyncScope(execute) : execute()));
}

export const answersFor = (recorder: Recorder, provider: () => ProvideDeps | undefined): Questions => ({
  'rerun.check'(target, originals) {
    const { steps, deps, roots } = planFor(target, provider());
    return { steps, deps, held: originals.map((path) => originalAt(roots, path) !== undefined) };
  },
  'rerun.start': (target, order) => start(recorder, target, order, provider()),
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
});
