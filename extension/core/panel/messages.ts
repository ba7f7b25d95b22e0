// The conversation between the panel and its host.
import type { ExportTarget } from '../features/export.js';
import type { ReplayTarget } from '../features/replay/batch.js';
import type { Completion } from '../features/search/completion.js';
import type { Hit } from '../features/search/search.js';
import type { ProcessBrief } from '../ingest/connections/intake.js';
import type { FeedRow } from '../ingest/feed.js';
import type { Location } from '../model/location.js';
import type { RowRef } from '../model/row-ref.js';
import type { WarningKey } from '../model/warning-kinds.js';
import type { Cause } from '../present/attention.js';
import type { FlowReport } from '../present/catalog.js';
import type { Comparison } from '../present/compare.js';
import type { Cursor, ExecutionPage, ListedExecution } from '../present/execution-list.js';
import type { Graph } from '../present/graph-types.js';
import type { ReplayReport } from '../present/replay.js';
import type { ExecutionFilter, Route } from '../present/route.js';
import type { StepReads } from '../present/step-reads.js';
import type { Trace } from '../present/trace.js';
import type { ValueHistory } from '../present/writers.js';
import type { Notice } from '../storage/notices.js';
import type { FlowBrief } from '../workspace/flow-directory.js';
import type { FrameTarget } from '../workspace/frame-locator.js';
import type { LocatedFrame } from '../workspace/located.js';
import type { Located, SourceTarget } from '../workspace/locator.js';
import type { PackedInspection } from './packing.js';

export interface Overview {
  flows: FlowBrief[];
  processes: ProcessBrief[];
  notices: Notice[];
  actions: HostAction[];
  /** The name of the trace file, where one is being shown. */
  file?: string;
  isLoading: boolean;
  canReplay: boolean;
  /** Absent where the host cannot show them. */
  showsLineValues?: boolean;
}

/** A host that has no editor shows the lines in the page. */
export interface Excerpt {
  location: Location;
  label: string;
  firstLine: number;
  lines: string[];
}

export type HostAction = 'run' | 'terminal' | 'recordDependencies' | RowAction;

export type RowAction =
  'rerun' | 'rerunEdited' | 'rerunFrom' | 'debugFrom' | 'breakOn' | 'createTest' | 'debugReplay' | 'toggleLineValues';

export interface SearchResults {
  /** Those found since the last message. One with no match to show says what its input was about. */
  hits: (Hit & { about?: string })[];
  /** From 0 to 1. */
  progress: number;
  ending?: 'complete' | 'capped' | 'cancelled';
  /** With the last message: why the query may not have found what was meant. */
  hints?: string[];
  mistake?: { message: string; start: number; end: number };
}

export interface Requests {
  overview(): Overview;
  causes(flowKey: string | null): Cause[];
  /** The newest page, or the one after a row. */
  executions(filter: ExecutionFilter, after: Cursor | null): ExecutionPage;
  /** For a list that is being held: how many are newer than its first row, and these rows as they are now. */
  executionNews(filter: ExecutionFilter, newest: Cursor, ids: string[]): { newer: number; rows: ListedExecution[] };
  descendants(execution: string): ListedExecution[];
  /** `withRelated` puts every execution with its correlation id on the one timeline. */
  trace(id: string, withRelated?: boolean): Trace | undefined;
  compare(b: string, a: string | null): Comparison | undefined;
  /** `path` says where the value stood after that many revisions. */
  writers(execution: string, path: string, revisions: number): ValueHistory;
  /** Ends any earlier search. Its results are pushed under this number. */
  search(query: string, number: number): void;
  cancelSearch(): void;
  complete(beforeCursor: string): Completion[];
  pin(execution: string, isPinned: boolean): void;
  mute(flow: string, warning: WarningKey, isMuted: boolean): void;
  /** A host with no way to save gives the file back. */
  exportTrace(what: ExportTarget): Promise<{ name: string; text: string } | undefined>;
  inspect(ref: RowRef): PackedInspection | undefined;
  reads(ref: RowRef): StepReads | undefined;
  flowReport(flowKey: string): FlowReport | undefined;
  graph(flowKey: string, execution: string | null): Graph | undefined;
  feed(after: number): FeedRow[];
  /** Tells the host which execution is open, if any. */
  viewing(execution: string | null): void;
  /** Tells the host which row of a timeline is selected. */
  selecting(row: RowRef | null): void;
  /** Starts a batch, of which `replayReport` then tells. */
  replay(target: ReplayTarget): void;
  replayReport(): ReplayReport | undefined;
  stopReplay(): void;
  /** With `null`, every change of the batch. */
  acceptReplay(executions: string[] | null): void;
  /** Gives the id of an execution's replay. */
  openReplay(execution: string): Promise<string>;
  locate(target: SourceTarget): Promise<Located>;
  locateFrame(target: FrameTarget): Promise<LocatedFrame>;
  openSource(target: SourceTarget): Promise<{ problem?: string; excerpt?: Excerpt }>;
  /** Says whether the host did it. If not, the page has to. */
  copy(text: string): Promise<boolean>;
  /** An account of an execution in Markdown, for an agent or a bug report. */
  prompt(execution: string): Promise<string>;
  perform(action: HostAction, row?: RowRef): void;
  dismissNotice(id: string): void;
}

export type PanelMessage = { type: 'ready' } | { type: 'request'; id: number; method: keyof Requests; args: unknown[] };

export type HostMessage =
  | { type: 'response'; id: number; result?: unknown; error?: string }
  /** `executions` is absent when any of them may have changed. */
  | { type: 'changed'; executions?: string[] }
  | { type: 'results'; number: number; results: SearchResults }
  | { type: 'reveal'; route: Route };
