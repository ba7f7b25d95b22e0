import { Worker } from 'node:worker_threads';
import { userDirectory } from '../../../../observer/src/shared/locations.js';
import { batched } from '../../support/batched.js';
import type { Disposable } from '../../support/disposable.js';
import { messageOf, type Log } from '../../support/log.js';
import { Signal } from '../../support/signal.js';
import type { CompileRequest, Program } from '../compile/program.js';
import type { FrameAnswer, FrameQuestion } from '../frames/frame-follower.js';
import type { LinkedFolder } from '../paths.js';
import type { FlowDefinition } from './definitions.js';
import type { FileChange } from './indexer.js';
import type { IndexAnswer, IndexRequest, IndexSetup } from './service.js';

const TYPING_MS = 150;

/**
 * The flows that are written in a workspace, as its index thread reports them. The thread loads the TypeScript compiler,
 * so it starts only when something first asks about the source.
 */
export class FlowIndex implements Disposable {
  readonly changed = new Signal();
  /** Why the index is missing or partial. */
  problem: string | undefined;
  links: LinkedFolder[] = [];
  private isWatched = false;
  private definitions: FlowDefinition[] = [];
  private worker: Worker | undefined;
  private isDisposed = false;
  private readonly waiting: ((answer: IndexAnswer) => void)[] = [];
  private latest: Promise<IndexAnswer> | undefined;
  private changes: FileChange[] = [];
  private readonly sendSoon = batched(() => void this.ready(), TYPING_MS);

  constructor(
    private readonly workerFile: string,
    private readonly initialRoots: string[],
    private readonly log: Log,
    /** The per-user directory, where earlier versions of files are kept. */
    private readonly directory: string = userDirectory(),
  ) {}

  /** What is known so far. `changed` fires when there is more. */
  get flows(): FlowDefinition[] {
    this.start();
    return this.definitions;
  }

  notify(change: FileChange): void {
    const isSameKind = (other: FileChange): boolean =>
      other.file === change.file && (other.text === undefined) === (change.text === undefined);
    this.changes = [...this.changes.filter((other) => !isSameKind(other)), change];
    this.sendSoon();
  }

  /** Promises that `notify` will be told of every change on disk from now on. */
  expectNotifications(): void {
    this.isWatched = true;
    if (this.worker) void this.ask({ isWatched: true });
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
    this.start();
    if (this.changes.length) void this.ask({ changes: this.changes.splice(0) });
    await this.latest;
  }

  /** Where a stack frame's statement is now. Nothing, if no file of the workspace is or was the frame's. */
  async follow(frame: FrameQuestion): Promise<FrameAnswer | undefined> {
    await this.ready();
    return (await this.ask({ frame })).frame;
  }

  /** The thread has the compiler loaded already, which spares each replay its start. Nothing, if the thread has stopped. */
  async compile(compile: CompileRequest): Promise<Program | undefined> {
    await this.ready();
    return (await this.ask({ compile })).program;
  }

  dispose(): void {
    this.isDisposed = true;
    this.sendSoon.dispose();
    void this.worker?.terminate();
    this.worker = undefined;
    for (const resolve of this.waiting.splice(0)) resolve({});
  }

  private start(): void {
    if (this.worker ?? this.isDisposed) return;
    this.latest = new Promise((resolve) => this.waiting.push(resolve));
    this.worker = new Worker(this.workerFile, {
      workerData: {
        roots: this.initialRoots,
        directory: this.directory,
        isWatched: this.isWatched,
      } satisfies IndexSetup,
      // The host's own flags, a preload among them, are not for this thread.
      execArgv: [],
      resourceLimits: { stackSizeMb: 16 },
    });
    this.worker.on('message', (answer: IndexAnswer) => this.take(answer));
    this.worker.on('error', (error) => {
      this.problem = `the source index stopped (${messageOf(error)}); reload the window to start it again`;
      this.log(`The source index stopped: ${error.stack ?? error.message}`);
      this.dispose();
    });
  }

  private take(answer: IndexAnswer): void {
    const { index } = answer;
    if (index) {
      this.definitions = index.flows;
      this.problem = index.isTruncated ? `only the first ${index.files} source files are read` : undefined;
    }
    this.links = answer.links ?? this.links;
    if (index ?? answer.mayHaveMovedFrames) this.changed.fire();
    this.waiting.shift()?.(answer);
    if (!this.waiting.length) this.worker?.unref();
  }

  private ask(request: IndexRequest): Promise<IndexAnswer> {
    this.start();
    if (!this.worker) return Promise.resolve({});
    this.worker.ref();
    this.worker.postMessage(request);
    return (this.latest = new Promise((resolve) => this.waiting.push(resolve)));
  }
}
