// The workspace's modules in this process, and the flows that they build as they load.
import { errorText } from '../../observer/src/protocol/display.js';
import type { Value } from '../../observer/src/protocol/values.js';
import { MARKS } from '../../observer/src/recording/scope.js';
import { wrapBuilder } from '../../observer/src/runtimes/prose/builder.js';
import type { ProseFlow } from '../../observer/src/runtimes/prose/flow.js';
import { PROSE_PACKAGE } from '../../observer/src/shared/prose-module.js';
import { encode } from '../../observer/src/values/encoder.js';
import { policyFor } from '../../observer/src/values/policy.js';
import { parseJson } from './json.js';
import { loadedPackages, LoadError, loadPackage, type Loader } from './loader.js';
import { Patches } from './patches.js';
import type { ReplayRecorder } from './run/recorder.js';
import type { LoadNotes } from './run/run-state.js';
import { Classes } from './stand-ins/classes.js';
import { clock } from './world/clock.js';

const MOST_TIMERS_TO_LOAD = 1000;

/** Its message is for the user. */
export class CannotLoad extends Error {}

const hooked = new WeakSet<object>();
/** The app whose modules are loading now. */
let loading: App | undefined;

export const notesOfLoad = (): LoadNotes | undefined => loading?.notes;

export class App {
  notes: LoadNotes = { readings: [], doubts: new Set() };
  ownClasses = new Classes(() => []);
  readonly packageClasses = new Classes(loadedPackages);
  /** A module that is kept from the first load has built its flows then. */
  private readonly flows = new Map<string, ProseFlow>();
  private builtNow = new Set<string>();
  private hasStartedFlow = false;

  constructor(
    private readonly loader: Loader,
    private readonly recorder: ReplayRecorder,
  ) {}

  flowNamed(name: string): ProseFlow | undefined {
    return this.flows.get(name);
  }

  /** Runs the modules anew. Rejects with `CannotLoad`. */
  async load(wanted: string): Promise<void> {
    const { loader } = this;
    this.notes = { readings: [], doubts: new Set() };
    this.builtNow = new Set();
    this.hasStartedFlow = false;
    // eslint-disable-next-line @typescript-eslint/no-this-alias
    loading = this;
    let ending: { error?: unknown } | undefined;
    void this.hookProse()
      .then(() => loader.load())
      .then(
        () => (ending = {}),
        (error: unknown) => (ending = { error }),
      );
    // A file may go on for ever once it has built its flow, as a server or a loop of jobs does.
    let timers = 0;
    do await clock.settle(() => ending !== undefined);
    while (!ending && !this.builtNow.has(wanted) && timers++ < MOST_TIMERS_TO_LOAD && clock.advance());
    loading = undefined;
    clock.clear();
    this.ownClasses = new Classes(() => [...loader.instances.values()].map(({ exports }) => exports));
    if (ending && !('error' in ending)) return;
    // A file that runs its own flow may trip over the result that it does not get.
    if (!this.builtNow.has(wanted) || (ending && !this.hasStartedFlow))
      throw new CannotLoad(ending ? loadProblem(ending.error) : NEVER_LOADED);
  }

  private async hookProse(): Promise<void> {
    const { entries, modules } = this.loader.program;
    const importers = modules.filter(({ code, file }) => file === entries[0] || code.includes(PROSE_PACKAGE));
    for (const module of importers) {
      const prose = (await loadPackage(PROSE_PACKAGE, module).catch(() => undefined)) as
        { FlowBuilder?: { prototype: object } } | undefined;
      const prototype = prose?.FlowBuilder?.prototype;
      if (!prototype || hooked.has(prototype)) continue;
      hooked.add(prototype);
      wrapBuilder(prototype, this.recorder);
      new Patches().wrap(prototype, 'build', (build, args) => App.adopt(build(...args) as ProseFlow));
    }
  }

  /** An execution that a file starts by itself does not run. */
  private static adopt(flow: ProseFlow): ProseFlow {
    loading?.flows.set(flow.name, flow);
    loading?.builtNow.add(flow.name);
    const { execute } = flow;
    flow.execute = function (this: unknown, ...args) {
      if (!loading || MARKS.current()) return execute.apply(this, args);
      loading.hasStartedFlow = true;
      return Promise.resolve({});
    };
    return flow;
  }
}

const NEVER_LOADED =
  'Its modules never finish loading: one waits for a connection, a process or a thread, which a replay does not give. Do that in a function, or in a file that the flow does not import.';

function loadProblem(error: unknown): string {
  const cause = error instanceof LoadError ? error.cause : error;
  const text = errorText(parseJson(encode(cause, policyFor({}))) as Value)
    .split('\n', 8)
    .join(' ')
    .slice(0, 500);
  const remedy = /Cannot find (?:package|module)/.test(text)
    ? 'Install that, or replay in the folder that holds the whole project.'
    : 'Mend that, or put the variables that it needs in .env.';
  return `${error instanceof LoadError ? error.file : 'A module'} does not load (${text}). ${remedy}`;
}
