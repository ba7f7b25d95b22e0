import { Feed } from '../ingest/feed.js';
import type { Execution } from '../model/execution.js';
import type { ChildrenOf } from '../model/failure.js';
import type { WarningKey } from '../model/warning-kinds.js';
import { warningsOf, type Warning } from '../model/warnings.js';
import type { FlowDefinition } from '../source/index/definitions.js';
import type { FlowIndex } from '../source/index/flow-index.js';
import type { WorkspacePaths } from '../source/paths.js';
import type { History } from '../storage/history/history.js';
import type { ExecutionStore } from '../storage/store.js';
import { batched } from '../support/batched.js';
import type { Disposable } from '../support/disposable.js';
import { Signal } from '../support/signal.js';
import { FlowDirectory } from './flow-directory.js';
import { Locator } from './locator.js';
import { MutedWarnings } from './muted-warnings.js';

export type ShownWarning = Warning & { isMuted: boolean };

const REFRESH_MS = 100;
const REREAD_MUTED_MS = 2000;
const MOST_NAMED = 500;

/** A set of executions seen together with the workspace's source: the one model that every view reads. */
export class Traces implements Disposable {
  /** Fires at most ten times a second, with the executions that changed, or with nothing if any may have. */
  readonly changed = new Signal<string[] | undefined>();
  history: History | undefined;
  readonly feed = new Feed();
  readonly directory: FlowDirectory;
  readonly locator: Locator;
  readonly muted = new MutedWarnings(() => this.paths.roots);
  private pending: Set<string> | undefined = new Set();
  private readonly owned: Disposable[];

  constructor(
    readonly store: ExecutionStore,
    readonly index: FlowIndex,
    readonly paths: WorkspacePaths,
    /** A recording comes from a file: it never changes, and its test runs are what it is about. */
    readonly options: { isRecording?: boolean } = {},
  ) {
    this.directory = new FlowDirectory(
      {
        definitions: () => index.flows,
        executions: () => store.flows(),
        isInRerun: (summary) => store.isInRerun(summary),
      },
      paths,
    );
    this.directory.countsTests = options.isRecording ?? false;
    this.locator = new Locator(store, this.directory, index, paths);
    this.readMuted();
    const rereading = setInterval(() => this.readMuted(), REREAD_MUTED_MS).unref();
    this.owned = [
      { dispose: () => clearInterval(rereading) },
      this.announceSoon,
      store.changed.on((id) => this.touch(id)),
      index.changed.on(() => this.touch(undefined)),
    ];
  }

  definitionOf(executionId: string): FlowDefinition | undefined {
    const summary = this.store.summary(executionId);
    return summary && this.directory.definitionOf(summary);
  }

  readonly childrenOf: ChildrenOf = ({ id }, { number }) =>
    this.store.childrenOf(id).flatMap((childId) => {
      const child = this.store.execution(childId);
      return child?.parent?.call === number ? [child] : [];
    });

  warningsOf(execution: Execution): ShownWarning[] {
    return warningsOf(execution).map((warning) => ({ ...warning, isMuted: this.muted.has(execution.flow, warning) }));
  }

  /** Throws a message for the user. */
  mute(flow: string, warning: WarningKey, isMuted: boolean): void {
    this.muted.set(flow, warning, isMuted);
    this.readMuted();
  }

  /** Throws a message for the user. */
  pin(id: string, isPinned: boolean): void {
    if (isPinned && this.store.summary(id)?.status === 'running')
      throw new Error('An execution can be pinned once it has ended.');
    const isMemoryOnly = this.store.withDescendants([id]).some((each) => this.store.entry(each)?.isMemoryOnly);
    if (!isPinned) this.history?.unpin(id);
    else if (this.history?.isSaving && !isMemoryOnly) this.history.pin(id);
    this.store.setPinned(id, isPinned);
  }

  touch(executionId: string | undefined): void {
    this.directory.invalidate(executionId === undefined ? undefined : this.store.flowNameOf(executionId));
    if (executionId === undefined || (this.pending?.add(executionId).size ?? 0) > MOST_NAMED) this.pending = undefined;
    this.announceSoon();
  }

  dispose(): void {
    for (const owned of this.owned) owned.dispose();
  }

  private readMuted(): void {
    if (this.muted.read()) this.store.useMuting((flow, warning) => this.muted.has(flow, warning));
  }

  private readonly announceSoon = batched(() => {
    const ids = this.pending && [...this.pending];
    this.pending = new Set();
    // A parent's timeline shows its children.
    const parents = ids?.flatMap((id) => this.store.summary(id)?.parentId ?? []) ?? [];
    this.changed.fire(ids && [...new Set([...ids, ...parents])]);
  }, REFRESH_MS);
}
