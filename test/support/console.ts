import type { RowRef } from '../../extension/core/model/row-ref.js';
import { checkEvent } from '../../extension/core/model/schemas.js';
import { inspect } from '../../extension/core/present/inspection.js';
import { buildTrace } from '../../extension/core/present/trace.js';
import { ExecutionStore } from '../../extension/core/storage/store.js';
import { LiveConsole, type ConsoleOptions } from '../../extension/core/workspace/live-console.js';
import { createRegistry, REGISTRY_KEY } from '../../observer/src/setup.js';
import { DIST, tempFolder } from './files.js';
import { until } from './processes.js';
import { assertReleasedConsoleReads } from './released-rules.js';
import { afterThisTest } from './root-hooks.js';

export const PROCESS = { instance: 'test', pid: 1, host: 'test', name: 'test', cwd: '/app', command: '/app/main.js' };

/** Stands in for the socket of this process's observers, for each test of the suite that calls it. */
export function captureWire() {
  const wire = {
    lines: [] as string[],
    store: new ExecutionStore(),
    text: () => wire.lines.join('\n'),
    executions: () =>
      [...wire.store.flows().values()]
        .flat()
        .sort((a, b) => serial(a.id) - serial(b.id))
        .map(({ id }) => wire.store.execution(id)!),
    reset() {
      wire.lines = [];
      wire.store = new ExecutionStore();
    },
  };
  const serial = (id: string) => Number(id.split('-')[1]);
  const invalid: unknown[] = [];
  const send = (_id: string, event: string) => {
    const line = `{${event}`;
    wire.lines.push(line);
    // The observer swallows what is thrown here, so it is kept for later.
    try {
      assertReleasedConsoleReads(JSON.parse(line));
      const event = checkEvent(JSON.parse(line));
      if (event) wire.store.add(PROCESS, event, line);
    } catch (error) {
      invalid.push(error);
    }
  };
  beforeEach(() => {
    wire.reset();
    globalThis[REGISTRY_KEY] = createRegistry(() => ({ send }));
  });
  afterEach(() => {
    if (invalid.length) throw invalid.splice(0)[0];
  });
  return wire;
}

/** A real console on a folder, closed after the test. */
export function consoleOn(folder: string, options: Partial<ConsoleOptions> = {}) {
  const logged: string[] = [];
  const directory = options.directory ?? tempFolder('user');
  const live = new LiveConsole({
    roots: [folder],
    dist: DIST,
    log: (message) => logged.push(message),
    ...options,
    directory,
  });
  afterThisTest(() => live.dispose());
  live.discover();
  const { traces } = live;
  const summaries = (flow?: string) =>
    [...traces.store.flows()].flatMap(([name, list]) => (flow === undefined || name === flow ? list : []));
  return {
    live,
    traces,
    logged,
    summaries,
    env: { PROSE_CONSOLE_DIR: directory },
    /** Waits for this many executions to have ended. */
    ended: (count: number, flow?: string) =>
      until(
        () => summaries(flow).filter(({ status }) => status !== 'running').length >= count && summaries(flow),
      ) as Promise<ReturnType<typeof summaries>>,
    trace: (id: string) => buildTrace(traces, id)!,
    inspect: (ref: RowRef) => inspect(traces, ref)!,
    /** A timeline as indented text. */
    outline: (id: string) =>
      buildTrace(traces, id)!.rows.map(
        ({ depth, name, status, notes }) =>
          `${'  '.repeat(depth)}${name} ${status}${notes.map(({ text }) => ` (${text})`).join('')}`,
      ),
  };
}
