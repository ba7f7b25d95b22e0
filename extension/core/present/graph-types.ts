import type { StepKind } from '../../../observer/src/protocol/events.js';
import type { RowRef } from '../model/row-ref.js';
import type { StepReport } from '../model/stats.js';
import type { Status } from '../model/status.js';
import type { FlowBrief } from '../workspace/flow-directory.js';
import type { DescribedBrief } from './execution-list.js';
import type { Note } from './notes.js';

/** One state key that a step uses, and the other steps, by position, that it ties this one to. */
export interface DataLink {
  key: string;
  steps: number[];
  /** What else it ties this one to, such as `map()`. */
  others?: string[];
  /** The recording leaves it open who made the write. */
  isUncertain?: boolean;
}

export interface DataUse {
  /** Each key that it reads, with the earlier steps that wrote it. */
  reads: DataLink[];
  /** Each key that it writes, with the later steps that read it. */
  writes: DataLink[];
  /** It may use more keys than could be seen. */
  mayReadMore: boolean;
  mayWriteMore: boolean;
}

export interface GraphNode extends DataUse {
  name: string;
  kind: StepKind | 'unknown';
  condition?: string;
  isOptional?: boolean;
  /** Its retry policy, channel or merge strategy. */
  facts: string[];
  /** Its warnings, the flows that it ran, and a condition that threw. */
  remarks: Note[];
  /** Neighbours with the same id came from one `pipe()`. */
  group?: { id: string; label: string };
  branches: { name: string; status?: Status; duration?: number }[];
  stats: StepReport;
  /** Its part in the execution that is laid over the graph. */
  run?: { status: Status; isRejected?: boolean; duration?: number; retries: number; row?: RowRef };
}

export interface Graph {
  flow: FlowBrief;
  nodes: GraphNode[];
  /** The writes are those that the execution made, and not those that the source allows. */
  isDataRecorded: boolean;
  /** `map()` may read more keys than could be seen. */
  mayMapReadMore: boolean;
  hasMap: boolean;
  completions: number;
  execution?: DescribedBrief;
  latest: DescribedBrief[];
  notes: Note[];
  mermaid: string;
}
