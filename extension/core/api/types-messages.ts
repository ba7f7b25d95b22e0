// The conversation between the panel and its host.
import type { PackedInspection } from './packing.js';
import type {
  Comparison,
  Completion,
  Excerpt,
  FeedRow,
  FlowReport,
  Graph,
  HostAction,
  Located,
  Overview,
  RowRef,
  SearchResults,
  SourceTarget,
  Trace,
  Write,
} from './types.js';

export type ExportTarget = { execution: string } | { query: string };

export interface Requests {
  overview(): Overview;
  /** `withRelated` puts every execution with its correlation id on the one timeline. */
  trace(id: string, withRelated?: boolean): Trace | undefined;
  compare(b: string, a: string | null): Comparison | undefined;
  writers(execution: string, path: string): Write[];
  /** Ends any earlier search. Its results are pushed under this number. */
  search(query: string, number: number): void;
  cancelSearch(): void;
  complete(beforeCursor: string): Completion[];
  pin(execution: string, isPinned: boolean): void;
  /** A host with no way to save gives the file back. */
  exportTrace(what: ExportTarget): Promise<{ name: string; text: string } | undefined>;
  inspect(ref: RowRef): PackedInspection | undefined;
  flowReport(flowKey: string): FlowReport | undefined;
  graph(flowKey: string, execution: string | null): Graph | undefined;
  feed(after: number): FeedRow[];
  /** Tells the host which execution is open, if any. */
  viewing(execution: string | null): void;
  locate(target: SourceTarget): Promise<Located>;
  openSource(target: SourceTarget): Promise<{ problem?: string; excerpt?: Excerpt }>;
  /** Says whether the host did it. If not, the page has to. */
  copy(text: string): Promise<boolean>;
  /** An account of an execution in Markdown, for an agent or a bug report. */
  prompt(execution: string): Promise<string>;
  perform(action: HostAction, row?: RowRef): void;
  dismissNotice(id: string): void;
}

export type Route =
  | { view: 'timeline'; execution?: string; row?: RowRef; step?: string; withRelated?: boolean; back?: Route }
  | { view: 'catalog'; flowKey?: string; step?: string }
  | { view: 'graph'; flowKey?: string; execution?: string; step?: string }
  | { view: 'search'; query: string }
  | { view: 'compare'; b: string; a?: string }
  | { view: 'live' };

export type PanelMessage = { type: 'ready' } | { type: 'request'; id: number; method: keyof Requests; args: unknown[] };

export type HostMessage =
  | { type: 'response'; id: number; result?: unknown; error?: string }
  /** `executions` is absent when any of them may have changed. */
  | { type: 'changed'; executions?: string[] }
  | { type: 'results'; number: number; results: SearchResults }
  | { type: 'reveal'; route: Route };
