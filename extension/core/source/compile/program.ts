// The workspace's code as a replay runs it.
import type { Probe } from '../../model/line-values.js';
import type { Location } from '../../model/location.js';

export interface CompileRequest {
  entries: string[];
  /** Makes each line report what it computes. */
  hasProbes?: boolean;
  /** The statement that a debugger is to stop on. */
  pauseAt?: Location;
}

/** CommonJS, whatever it was written as. It calls `__import` for what it imports, and `__prose` for all that was added. */
export interface CompiledModule {
  file: string;
  code: string;
  sourceMap?: string;
  /** What it imports before it runs, in order. */
  imports: string[];
  /** The workspace's own files, by specifier. Any other specifier is a package. */
  files: Record<string, string>;
  /** Node would run it as an ES module, and so give it a package's `import` entry. */
  isModule: boolean;
  hasTopLevelAwait: boolean;
  probes: Probe[];
  /** Why it cannot be compiled. */
  problem?: string;
}

export interface Program {
  entries: string[];
  modules: CompiledModule[];
}

/** What compiled code calls. */
export interface Runtime {
  /** `import.meta`. */
  meta: object;
  /** At each turn of a loop, to end one that would not end by itself. */
  loop(line: number): void;
  /** A function is about to read a variable of its module that outlives an execution. */
  uses(name: string, isCollection: boolean, value: () => unknown): void;
  turn(probe: number, outer: number | undefined): number | undefined;
  hit(probe: number, turn: number | undefined): void;
  value<T>(probe: number, turn: number | undefined, value: T): T;
  shouldPause(): boolean;
}
