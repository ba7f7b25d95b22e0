// What the index knows of a flow from its source alone.
import type { StepKind } from '../../../../observer/src/protocol/events.js';
import type { Location } from '../../model/location.js';

/** What debugging a handler, quoting it and testing it need to know. */
export interface HandlerFacts {
  /** Its first statement. */
  entry: Location;
  lastLine: number;
  /** As its own file exports it. */
  exportName?: string;
  /** How the flow's input is reached from its first statement. */
  inputExpression?: string;
  /** The state keys that it reads, if it was given to `map()`. */
  mapReads?: KeySet;
}

/** Where a function is written, or why that cannot be said. */
export type HandlerSource = { location: Location; name?: string; facts?: HandlerFacts } | { problem: string };

/** Top-level state keys. `isOpen` says that there may be more than could be seen. */
export interface KeySet {
  keys: string[];
  isOpen: boolean;
}

export interface StepDefinition {
  /** Absent when it is computed at run time. */
  name?: string;
  /** The name, or else the source that computes it. */
  label: string;
  /** `unknown` stands for any number of steps that could not be followed. */
  kind: StepKind | 'unknown';
  /** The builder method's name in the chain. */
  site: Location;
  handler: HandlerSource;
  branches?: HandlerSource[];
  strategy?: string;
  condition?: string;
  retry?: { maxAttempts?: number; source: string };
  channel?: string;
  /** The outermost `pipe()` that added it. */
  group?: { label: string; site: Location };
  /** Whether it is in the flow at all is decided when the flow is built. */
  isOptional?: boolean;
  reads: KeySet;
  /** The part of `reads` that its condition reads. */
  conditionReads?: KeySet;
  writes: KeySet;
  /** The part of `writes` that surely gets a new value whenever the step completes. */
  alwaysWrites?: string[];
}

export interface Problem {
  location: Location;
  length: number;
  severity: 'error' | 'warning';
  message: string;
}

export interface TypeImport {
  name: string;
  /** Its name in its module, which may be `default`, or `*` for the whole module. */
  exported: string;
  /** As the flow's file writes it. Absent for what that file itself exports. */
  from?: string;
}

/** A type as its source has it, with the names that it needs. */
export interface WrittenType {
  text: string;
  imports: TypeImport[];
}

/** What it takes to add a step to a flow's chain. */
export interface ChainEnd {
  /** The end of the last call before `map()` and `build()`. */
  location: Location;
  /** The line after the file's last import. */
  importLine: number;
  /** The flow's input and dependency types, each where another file can name it. */
  types: { input?: WrittenType; deps?: WrittenType };
}

export interface FlowDefinition {
  /** Absent when it is computed at run time. */
  name?: string;
  label: string;
  /** The `createFlow` call. */
  location: Location;
  /** The `build()` call. Absent while the chain has none. */
  buildSite?: Location;
  /** What the file with the `build()` call exports the flow as. */
  exportName?: string;
  end?: ChainEnd;
  steps: StepDefinition[];
  map?: HandlerSource;
  problems: Problem[];
  /** When its chain or a handler last changed, in epoch milliseconds. */
  changedAt: number;
}

export interface IndexResult {
  flows: FlowDefinition[];
  files: number;
  /** Set when the workspace has more source files than are read. */
  isTruncated: boolean;
}
