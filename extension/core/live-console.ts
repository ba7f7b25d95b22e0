import { realpathSync } from 'node:fs';
import { join } from 'node:path';
import { userDirectory } from '../../observer/src/shared/locations.js';
import { quietly } from '../../observer/src/shared/quietly.js';
import { Discovery } from './connections/discovery.js';
import { Intake } from './connections/intake.js';
import { connectTo, parseAddress } from './connections/remote.js';
import { DEFAULT_LIMITS, ExecutionStore } from './executions/store.js';
import { History, historyFolder } from './history/history.js';
import { FlowIndex } from './index/flow-index.js';
import { Notices } from './notices.js';
import { WorkspacePaths } from './sources/paths.js';
import { messageOf, type Disposable, type Log } from './support/signal.js';
import { Traces } from './traces.js';

export interface ConsoleOptions {
  roots: string[];
  /** The folder of the built files. */
  dist: string;
  log: Log;
  /** The per-user directory. */
  directory?: string;
  maxExecutions?: number;
  /** Without this, executions are kept in memory only. */
  history?: { maxBytes?: number; isSaving?: boolean };
}

/** A process reports its real working directory, whatever link the workspace was opened through. */
const withRealPaths = (roots: string[]): string[] => [
  ...new Set(roots.flatMap((root) => [root, quietly(() => realpathSync(root)) ?? root])),
];

/** A workspace's console: its processes, their executions, and its source. */
export class LiveConsole implements Disposable {
  readonly traces: Traces;
  readonly intake: Intake;
  readonly notices = new Notices();
  readonly directory: string;
  /** Connections to addresses that the user gave, by host and port. */
  readonly remotes = new Map<string, Disposable>();
  /** Resolves once the history has been read. */
  readonly loaded: Promise<void>;
  isLoading = true;
  private discovery: Discovery | undefined;
  private isDisposed = false;

  constructor(readonly options: ConsoleOptions) {
    const { roots, dist, log, maxExecutions = DEFAULT_LIMITS.executions } = options;
    this.directory = options.directory ?? userDirectory();
    const store = new ExecutionStore({ ...DEFAULT_LIMITS, executions: maxExecutions });
    this.traces = new Traces(
      store,
      new FlowIndex(join(dist, 'index-worker.cjs'), roots, log),
      new WorkspacePaths(roots),
    );
    this.intake = new Intake(store, this.traces.feed, log);
    for (const signal of [this.intake.changed, this.notices.changed]) signal.on(() => this.traces.touch(undefined));
    this.loaded = this.openHistory().then(() => {
      this.isLoading = false;
      this.traces.touch(undefined);
    });
  }

  /** Starts reading the processes that run in this workspace, once the history can tell which of their events are repeats. */
  discover(): void {
    try {
      this.discovery ??= new Discovery(this.intake, this.notices, {
        directory: this.directory,
        roots: withRealPaths(this.traces.paths.roots),
        log: this.options.log,
        after: this.loaded,
      });
    } catch (error) {
      const detail = `${messageOf(error)}. Make it writable, or set PROSE_CONSOLE_DIR to another folder for both the console and the app.`;
      this.notices.post({
        id: 'directory',
        title: `Apps cannot be found, because ${this.directory} cannot be used`,
        detail,
      });
    }
  }

  /** Follows a workspace whose folders have changed. What is already known is kept. */
  setRoots(roots: string[]): void {
    this.traces.paths.roots = roots;
    this.traces.index.setRoots(roots);
    this.discovery?.setRoots(withRealPaths(roots));
  }

  /** Resolves once what ended processes left on disk has been read. */
  async catchUp(): Promise<void> {
    await this.loaded;
    await this.discovery?.drain();
  }

  /** Forgets every execution, in memory and on disk. */
  async clear(): Promise<void> {
    await this.loaded;
    if (this.traces.history) this.traces.history.clear();
    else this.traces.store.clear();
    this.traces.feed.clear();
    await this.discovery?.deleteSpools();
  }

  /** Rejects with a message for the user. */
  async connect(address: string): Promise<void> {
    const url = parseAddress(address);
    await this.loaded;
    if (this.isDisposed) return;
    this.disconnect(url.host);
    this.remotes.set(url.host, await connectTo(url, this.intake));
  }

  disconnect(host: string): void {
    this.remotes.get(host)?.dispose();
    this.remotes.delete(host);
  }

  dispose(): void {
    this.isDisposed = true;
    for (const owned of [this.discovery, ...this.remotes.values(), this.traces.history, this.traces.index, this.traces])
      owned?.dispose();
  }

  private async openHistory(): Promise<void> {
    const {
      roots: [root],
      history: settings,
    } = this.options;
    if (!settings || root === undefined) return;
    try {
      this.traces.history = new History(
        historyFolder(this.directory, root),
        this.directory,
        this.traces.store,
        this.notices,
        settings,
      );
      await this.traces.history.loaded;
    } catch (error) {
      const detail = `${messageOf(error)}. Executions are kept in memory only. Make the folder writable, or set PROSE_CONSOLE_DIR.`;
      this.notices.post({ id: 'history', title: 'The history cannot be opened', detail });
    }
  }
}
