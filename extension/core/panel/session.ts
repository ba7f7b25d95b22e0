import { planExport, type ExportPlan } from '../features/export.js';
import type { Replays } from '../features/replay/replays.js';
import { complete } from '../features/search/completion.js';
import { QueryError } from '../features/search/query.js';
import { Search, type Hit } from '../features/search/search.js';
import type { Intake } from '../ingest/connections/intake.js';
import type { ErrorReport } from '../model/errors.js';
import type { RowRef } from '../model/row-ref.js';
import { causesOf } from '../present/attention.js';
import { flowReport } from '../present/catalog.js';
import { compareExecutions } from '../present/compare.js';
import { aboutOf, countNewer, listDescendants, listed, listExecutions } from '../present/execution-list.js';
import { buildGraph } from '../present/graph.js';
import { inspect } from '../present/inspection.js';
import { promptFor } from '../present/prompt.js';
import { asReplayComparison } from '../present/replay-comparison.js';
import { replayReport } from '../present/replay.js';
import type { Route } from '../present/route.js';
import { readsOf } from '../present/step-reads.js';
import { buildTrace } from '../present/trace.js';
import { valueHistory } from '../present/writers.js';
import { traceText } from '../storage/files/format.js';
import type { Notices } from '../storage/notices.js';
import type { Disposable } from '../support/disposable.js';
import { messageOf } from '../support/log.js';
import type { Located } from '../workspace/locator.js';
import type { Traces } from '../workspace/traces.js';
import type { HostAction, HostMessage, PanelMessage, Requests, SearchResults } from './messages.js';
import { pack, REPLAY_TOPIC } from './packing.js';

/** What differs between the editor and a browser. */
export interface PanelHost {
  post(message: HostMessage): void;
  open(source: Exclude<Located, { problem: string }>): ReturnType<Requests['openSource']>;
  copy?: (text: string) => Promise<void>;
  save?: (plan: ExportPlan) => Promise<void>;
  onViewing?: (execution: string | undefined) => void;
  onSelecting?: (row: RowRef | undefined) => void;
  showsLineValues?: () => boolean | undefined;
  /** Absent where no code may be run. */
  replays?: Replays;
  actions?: Partial<Record<HostAction, (row?: RowRef) => void>>;
}

/** What a panel shows: a workspace's live console, or a trace file. */
export interface PanelSubject {
  traces: Traces;
  notices: Notices;
  intake?: Intake;
  file?: string;
  isLoading?: boolean;
}

const MOST_HITS = 500;
/** A page has to hold all that it downloads. */
const LARGEST_DOWNLOAD = 200e6;

/** Where a frame is now depends on when its execution ran, so the panel has to say which that was. */
const withExecution = (error: ErrorReport, execution: string): ErrorReport => ({
  ...error,
  frames: error.frames.map((frame) => ({ ...frame, execution })),
  causes: error.causes.map((cause) => withExecution(cause, execution)),
});

function requestsFor(subject: PanelSubject, host: PanelHost): Requests {
  const { traces, notices, intake, file } = subject;
  const replays = (): Replays => {
    if (!host.replays?.host.mayRun()) throw new Error('A replay runs code, which is not allowed here.');
    return host.replays;
  };
  let searching: AbortController | undefined;

  async function search(query: string, number: number, signal: AbortSignal): Promise<void> {
    const described = (hit: Hit): SearchResults['hits'][number] =>
      hit.matches.length ? hit : { ...hit, about: aboutOf(traces, hit.brief.id) };
    const post = (results: SearchResults): void =>
      host.post({ type: 'results', number, results: { ...results, hits: results.hits.map(described) } });
    let sent = 0;
    const onProgress = (hits: Hit[], progress: number): void => {
      sent += hits.length;
      post({ hits, progress });
    };
    try {
      const started = new Search(traces, query);
      await traces.history?.loaded;
      const { hits, hints, isCapped } = await started.run({ limit: MOST_HITS, signal, onProgress });
      post({
        hits: hits.slice(sent),
        hints,
        progress: 1,
        ending: isCapped ? 'capped' : signal.aborted ? 'cancelled' : 'complete',
      });
    } catch (error) {
      const { start = 0, end = 0 } = error instanceof QueryError ? error : {};
      post({ hits: [], progress: 1, ending: 'cancelled', mistake: { message: messageOf(error), start, end } });
    }
  }

  return {
    search(query, number) {
      searching?.abort();
      void search(query, number, (searching = new AbortController()).signal);
    },
    cancelSearch: () => searching?.abort(),
    complete: (beforeCursor) => complete(traces, beforeCursor),
    compare(b, a) {
      const result = host.replays?.resultOf(b);
      const comparison = compareExecutions(traces, b, a ?? undefined);
      return comparison && result && a === traces.store.summary(b)?.rerunOf
        ? asReplayComparison(comparison, result)
        : comparison;
    },
    selecting: (row) => host.onSelecting?.(row ?? undefined),
    replay: (target) => void replays().start(target),
    replayReport: () => host.replays?.batch && replayReport(traces, host.replays.batch),
    stopReplay: () => replays().stop(),
    acceptReplay: (executions) => void replays().accept(executions ?? undefined),
    openReplay: (execution) => replays().open(execution),
    writers: (id, path, revisions) => valueHistory(traces, id, path, revisions),
    pin: (id, isPinned) => traces.pin(id, isPinned),
    mute: (flow, warning, isMuted) => traces.mute(flow, warning, isMuted),
    async exportTrace(what) {
      const plan = planExport(traces, what);
      if (host.save) return void (await host.save(plan));
      let text = '';
      for (const part of traceText(traces.store, await plan.ids())) {
        if ((text += part).length > LARGEST_DOWNLOAD)
          throw new Error('That is over 200 MB. Narrow the search, or export it from VS Code.');
      }
      return { name: plan.name, text };
    },
    overview: () => ({
      flows: traces.directory.all().map((flow) => traces.directory.brief(flow)),
      processes: intake?.processes() ?? [],
      notices: notices.all,
      file,
      isLoading: subject.isLoading ?? false,
      canReplay: host.replays?.host.mayRun() ?? false,
      showsLineValues: host.showsLineValues?.(),
      actions: Object.keys(host.actions ?? {}) as HostAction[],
    }),
    causes: (flowKey) => causesOf(traces, flowKey ?? undefined),
    executions: (filter, after) => listExecutions(traces, filter, after ?? undefined),
    executionNews: (filter, newest, ids) => ({
      newer: countNewer(traces, filter, newest),
      rows: ids.flatMap((id) => traces.store.summary(id) ?? []).map((summary) => listed(traces, summary)),
    }),
    descendants: (id) => listDescendants(traces, id),
    reads: (ref) => readsOf(traces, ref),
    trace: (id, withRelated) => buildTrace(traces, id, withRelated),
    inspect(ref) {
      const inspection = inspect(traces, ref);
      if (!inspection) return undefined;
      return pack({ ...inspection, error: inspection.error && withExecution(inspection.error, ref.execution) });
    },
    flowReport: (flowKey) => flowReport(traces, flowKey),
    graph: (flowKey, execution) => buildGraph(traces, flowKey, execution ?? undefined),
    viewing: (execution) => host.onViewing?.(execution ?? undefined),
    feed: (after) => traces.feed.after(after),
    locate: (target) => traces.locator.locate(target),
    locateFrame: (target) => traces.locator.frames.locate(target),
    async openSource(target) {
      const located = await traces.locator.locate(target);
      return 'problem' in located ? located : { problem: located.caveat, ...(await host.open(located)) };
    },
    async copy(text) {
      await host.copy?.(text);
      return Boolean(host.copy);
    },
    prompt: (id) => promptFor(traces, id),
    perform: (action, row) => host.actions?.[action]?.(row),
    dismissNotice(id) {
      notices.dismiss(id);
      traces.touch(undefined);
    },
  };
}

/** One panel's conversation with the console. Nothing is sent before the panel says that it is ready. */
export class PanelSession implements Disposable {
  private readonly requests: Requests;
  private readonly subscriptions: (Disposable | undefined)[];
  private isReady = false;
  private pendingRoute: Route | undefined;

  constructor(
    subject: PanelSubject,
    private readonly host: PanelHost,
  ) {
    this.requests = requestsFor(subject, host);
    const tell = (executions: string[] | undefined): unknown =>
      this.isReady && host.post({ type: 'changed', executions });
    this.subscriptions = [subject.traces.changed.on(tell), host.replays?.changed.on(() => tell([REPLAY_TOPIC]))];
  }

  reveal(route: Route): void {
    this.pendingRoute = this.isReady ? undefined : route;
    if (this.isReady) this.host.post({ type: 'reveal', route });
  }

  /** A hidden webview is unloaded, and says when it is back. */
  pause(): void {
    this.isReady = false;
  }

  async receive(message: PanelMessage): Promise<void> {
    if (message.type === 'ready') {
      this.isReady = true;
      if (this.pendingRoute) this.reveal(this.pendingRoute);
      return;
    }
    const { id, method, args } = message;
    try {
      if (!Object.hasOwn(this.requests, method)) throw new Error(`Unknown request ${method}`);
      const result: unknown = await (this.requests[method] as (...args: unknown[]) => unknown)(...args);
      this.host.post({ type: 'response', id, result });
    } catch (error) {
      this.host.post({ type: 'response', id, error: messageOf(error) });
    }
  }

  dispose(): void {
    this.requests.cancelSearch();
    for (const subscription of this.subscriptions) subscription?.dispose();
  }
}
