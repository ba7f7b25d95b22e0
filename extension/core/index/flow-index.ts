import { Worker } from 'node:worker_threads';
import type { Location } from '../api/types.js';
import { batched, messageOf, Signal, type Disposable, type Log } from '../support/signal.js';
import type { FlowDefinition } from './definitions.js';
import type { FileChange } from './indexer.js';
import type { IndexAnswer, IndexRequest } from './worker.js';

const TYPING_MS = 150;

/** The flows that are written in a workspace, as its index thread reports them. */
export class FlowIndex implements Disposable {
  readonly changed = new Signal();
  flows: FlowDefinition[] = [];
  /** Why the index is missing or partial. */
  problem: string | undefined;
  private worker: Worker | undefined;
  private readonly waiting: ((answer: IndexAnswer) => void)[] = [];
  private latest: Promise<IndexAnswer>;
  private changes: FileChange[] = [];
  private readonly sendSoon = batched(() => void this.ready(), TYPING_MS);

  constructor(workerFile: string, roots: string[], log: Log) {
    this.latest = new Promise((resolve) => this.waiting.push(resolve));
    // The host's own flags, a preload among them, are not for this thread.
    this.worker = new Worker(workerFile, { workerData: roots, execArgv: [], resourceLimits: { stackSizeMb: 16 } });
    this.worker.on('message', (answer: IndexAnswer) => {
      if (answer.index) {
        this.flows = answer.index.flows;
        this.problem = answer.index.isTruncated
          ? `only the first ${answer.index.files} source files are read`
          : undefined;
        this.changed.fire();
      }
      this.waiting.shift()?.(answer);
      if (!this.waiting.length) this.worker?.unref();
    });
    this.worker.on('error', (error) => {
      this.problem = `the source index stopped (${messageOf(error)}); reload the window to start it again`;
      log(`The source index stopped: ${error.stack ?? error.message}`);
      this.dispose();
    });
  }

  notify(change: FileChange): void {
    const isSameKind = (other: FileChange): boolean =>
      other.file === change.file && (other.text === undefined) === (change.text === undefined);
    this.changes = [...this.changes.filter((other) => !isSameKind(other)), change];
    this.sendSoon();
  }

  setRoots(roots: string[]): void {
    void this.ask({ roots });
  }

  /** For where nothing watches the files: looks for whatever has changed on disk. */
  async rescan(): Promise<void> {
    await this.ask({ rescan: true });
  }

  /** Resolves once `flows` reflects every change so far. */
  async ready(): Promise<void> {
    if (this.changes.length) void this.ask({ changes: this.changes.splice(0) });
    await this.latest;
  }

  /** The place in the source that a place in compiled output came from, if it has a source map. */
  async unmap(location: Location): Promise<Location> {
    return (await this.ask({ unmap: location })).location ?? location;
  }

  dispose(): void {
    this.sendSoon.dispose();
    void this.worker?.terminate();
    this.worker = undefined;
    for (const resolve of this.waiting.splice(0)) resolve({});
  }

  private ask(request: IndexRequest): Promise<IndexAnswer> {
    if (!this.worker) return Promise.resolve({});
    this.worker.ref();
    this.worker.postMessage(request);
    return (this.latest = new Promise((resolve) => this.waiting.push(resolve)));
  }
}
