import { realpathSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { userDirectory } from '../../../observer/src/shared/locations.js';
import { quietly } from '../../../observer/src/shared/quietly.js';
import { Discovery } from '../ingest/connections/discovery.js';
import { Intake } from '../ingest/connections/intake.js';
import { connectTo, parseAddress } from '../ingest/connections/remote.js';
import { StoreKeeper } from '../ingest/store-keeper.js';
import { FlowIndex } from '../source/index/flow-index.js';
import { WorkspacePaths } from '../source/paths.js';
import { countEvictions } from '../storage/eviction-losses.js';
import { History } from '../storage/history/history.js';
import { DEFAULT_LIMITS } from '../storage/limits.js';
import { Losses } from '../storage/losses.js';
import { Notices } from '../storage/notices.js';
import { ExecutionStore } from '../storage/store.js';
import type { Disposable } from '../support/disposable.js';
import { messageOf, type Log } from '../support/log.js';
import { Traces } from './traces.js';

export interface ConsoleOptions {
  roots: string[];
  /** The folder of the built files. */
  dist: string;
  log: Log;
  /** The per-user directory. */
  directory?: string;
  maxExecutions?: number;
  /** Of the events that are held in memory. */
  maxCharacters?: number;
  /** Without this, executions are kept in memory only. */
  history?: { maxBytes?: number; isSaving?: boolean };
  /** It shows the history and the apps, and leaves saving, and so the deleting of spools, to other consoles. */
  isReadOnly?: boolean;
}

/** The longest that a Clear waits to hear how far the running apps have got. */
const CLEAR_WAIT_MS = 500;

/** A process reports its real working directory, whatever link the workspace was opened through. */
const withRealPaths = (roots: string[]): string[] => [
  ...new Set(roots.flatMap((root) => [root, quietly(() => realpathSync(root)) ?? root])),
];

/** A workspace's console: its processes, their executions, and its source. */
export class LiveConsole implements Disposable {
  readonly traces: Traces;
  readonly intake: Intake;
  readonly notices = new Notices();
  readonly losses = new Losses(this.notices);
  readonly directory: string;
  /** Connections to addresses that the user gave, by host and port. */
  readonly remotes = new Map<string, Disposable>();
  /** Resolves once the histories of the workspace's folders have been read. */
  loaded: Promise<void>;
  isLoading = true;
  private readonly keeper: StoreKeeper;
  private discovery: Discovery | undefined;
  private isDisposed = false;

  constructor(readonly options: ConsoleOptions) {
    const { roots, dist, log, maxExecutions, maxCharacters, isReadOnly } = options;
    this.directory = options.directory ?? userDirectory();
    const store = new ExecutionStore({
      executions: maxExecutions ?? DEFAULT_LIMITS.executions,
      characters: maxCharacters ?? DEFAULT_LIMITS.characters,
    });
    this.traces = new Traces(
      store,
      new FlowIndex(join(dist, 'index-worker.cjs'), roots, log, this.directory),
      new WorkspacePaths(roots),
    );
    countEvictions(store, this.losses, options);
    const history = this.openHistory();
    history?.outgrown.on((executions) => this.losses.add('historySize', undefined, { executions }));
    this.traces.history = history;
    const wantsHistory = options.history !== undefined && options.history.isSaving !== false;
    this.keeper = new StoreKeeper(store, history, { isReadOnly, wantsHistory });
    this.intake = new Intake(this.keeper, this.traces.feed, this.losses, log);
    for (const signal of [this.intake.changed, this.notices.changed]) signal.on(() => this.traces.touch(undefined));
    this.loaded = Promise.resolve(history?.loaded).then(() => {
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

  /** Follows a workspace whose folders have changed. */
  setRoots(roots: string[]): void {
    const { paths, index, history } = this.traces;
    paths.roots = roots;
    index.setRoots(roots);
    // A new folder's processes wait for its history, which tells which of their events are repeats.
    this.discovery?.keepRoots(withRealPaths(roots));
    history?.setRoots(roots);
    this.traces.touch(undefined);
    this.loaded = Promise.all([this.loaded, history?.loaded]).then(() => {
      if (paths.roots === roots) this.discovery?.setRoots(withRealPaths(roots));
    });
  }

  /** Resolves once what ended processes left on disk has been read. */
  async catchUp(): Promise<void> {
    await this.loaded;
    await this.discovery?.catchUp();
    // Another console may have saved a spool, and deleted it, before this one got to it.
    await this.traces.history?.refresh();
    this.losses.post();
  }

  /** Forgets every execution, in memory and on disk. */
  async clear(): Promise<void> {
    await this.loaded;
    await Promise.race([this.discovery?.drain(), sleep(CLEAR_WAIT_MS, undefined, { ref: false })]);
    await this.discovery?.scan();
    this.keeper.clear(this.intake.allSenders());
    this.traces.feed.clear();
    this.losses.clear();
    this.discovery?.removeSpools(() => false);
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
    const { traces } = this;
    // The history saves what is left first, so that the spools that held it can go.
    for (const owned of [...this.remotes.values(), traces.history, this.discovery, this.losses, traces.index, traces])
      owned?.dispose();
  }

  private openHistory(): History | undefined {
    const { roots, history: settings, isReadOnly } = this.options;
    if (!settings) return undefined;
    try {
      const isSaving = !isReadOnly && settings.isSaving !== false;
      return new History(roots, this.directory, this.traces.store, this.notices, { ...settings, isSaving });
    } catch (error) {
      const detail = `${messageOf(error)}. Executions are kept in memory only. Make the folder writable, or set PROSE_CONSOLE_DIR.`;
      this.notices.post({ id: 'history', title: 'The history cannot be opened', detail });
      return undefined;
    }
  }
}
