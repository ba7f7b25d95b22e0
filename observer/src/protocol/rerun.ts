// What a console may ask of an instrumented app. docs/protocol.md describes it.
import type { Value } from './values.js';

/** `input` or `state`, and then keys. In a Map or a Set, a number counts into its encoded `items`. */
export type OriginalPath = (string | number)[];

/** In a value that is sent to the app, stands for what the app still holds at this path. */
export interface OriginalMark {
  $: 'original';
  at: OriginalPath;
}

/** On an object that is sent to the app, the path of the original whose class it is to have. */
export const CLASS_OF = '$classOf';

/** Names a global function that says whether the running code belongs to a rerun under the debugger. */
export const IS_DEBUGGED_KEY = 'prose-observer.isDebuggedRerun';

export interface RerunTarget {
  /** The execution to repeat, which this process may never have seen. */
  of: string;
  flow: string;
  /** The file that built the flow. */
  file?: string;
  from?: string;
  /** The console knows of an offer with no dependencies. That of 0.1.0 does not. */
  mayOmitDeps?: boolean;
}

export interface RerunOrder {
  input: Value;
  /** Given with `from`. */
  state?: Value;
  correlationId?: string;
  /** What handlers are to see in `ctx.meta`. */
  runId?: string;
  isResuming?: boolean;
  /** Runs without timeouts, so that a pause does no harm. */
  isDebugged?: boolean;
  /** As the user was told. The app refuses if either has changed since. */
  agreed: Pick<RerunOffer, 'steps' | 'deps'>;
}

export interface RerunOffer {
  steps: string[];
  deps: 'own' | 'registered' | 'last' | 'none';
  /** For each path that was asked about. */
  held: boolean[];
}

export interface Questions {
  'rerun.check'(target: RerunTarget, originals: OriginalPath[]): RerunOffer;
  'rerun.start'(target: RerunTarget, order: RerunOrder): Promise<void>;
  /** Gives the inspector's address, unless the editor's debugger is already attached. */
  'debugger.open'(): string | undefined;
  'debugger.close'(): void;
}

export interface Question {
  type: 'question';
  number: number;
  method: keyof Questions;
  args: unknown[];
}

export interface Answer {
  type: 'answer';
  number: number;
  result?: unknown;
  /** For the user. */
  error?: string;
}
