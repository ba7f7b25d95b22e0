import { Feed } from './executions/feed.js';
import type { ExecutionStore } from './executions/store.js';
import { FlowDirectory } from './flow-directory.js';
import type { FlowDefinition } from './index/definitions.js';
import type { FlowIndex } from './index/flow-index.js';
import { Locator } from './sources/locator.js';
import type { WorkspacePaths } from './sources/paths.js';
import { batched, Signal, type Disposable } from './support/signal.js';

const REFRESH_MS = 100;
const MOST_NAMED = 500;

/** A set of executions seen together with the workspace's source: the one model that every view reads. */
export class Traces implements Disposable {
  /** Fires at most ten times a second, with the executions that changed, or with nothing if any may have. */
  readonly changed = new Signal<string[] | undefined>();
  readonly feed = new Feed();
  readonly directory: FlowDirectory;
  readonly locator: Locator;
  private pending: Set<string> | undefined = new Set();
  private readonly owned: Disposable[];

  constructor(
    readonly store: ExecutionStore,
    readonly index: FlowIndex,
    readonly paths: WorkspacePaths,
  ) {
    this.directory = new FlowDirectory({ definitions: () => index.flows, executions: () => store.flows() }, paths);
    this.locator = new Locator(store, this.directory, index, paths);
    this.owned = [
      this.announceSoon,
      store.changed.on((id) => this.touch(id)),
      index.changed.on(() => this.touch(undefined)),
    ];
  }

  definitionOf(executionId: string): FlowDefinition | undefined {
    const summary = this.store.summary(executionId);
    return summary && this.directory.definitionOf(summary);
  }

  touch(executionId: string | undefined): void {
    this.directory.invalidate();
    if (executionId === undefined || (this.pending?.add(executionId).size ?? 0) > MOST_NAMED) this.pending = undefined;
    this.announceSoon();
  }

  dispose(): void {
    for (const owned of this.owned) owned.dispose();
  }

  private readonly announceSoon = batched(() => {
    const ids = this.pending && [...this.pending];
    this.pending = new Set();
    // A parent's timeline shows its children.
    const parents = ids?.flatMap((id) => this.store.summary(id)?.parentId ?? []);
    this.changed.fire(ids && [...new Set([...ids, ...parents!])]);
  }, REFRESH_MS);
}
