// What an expression is known to be, without running it.
import type ts from 'typescript';
import type { Problem, StepDefinition } from '../definitions.js';

export interface Argument {
  node: ts.Node;
  value: () => Known;
}

/** The arguments of the calls that are being followed, innermost first. */
export interface Frames {
  callee: ts.Node;
  args: Argument[];
  outer: Frames | undefined;
}

export interface FunctionValue {
  kind: 'function';
  node: ts.FunctionLikeDeclaration;
  frames: Frames | undefined;
  /** The function that a wrapper such as `withLogging(charge)` was given, which is the one worth opening. */
  wraps?: FunctionValue;
  /** The wrapper could not be read, so calling this tells nothing. */
  isOpaque?: boolean;
}

/** An object literal, a module, an enum, a class, an instance or an object type. */
export interface ObjectValue {
  kind: 'object';
  get(key: string): Known | undefined;
  /** Its keys, with `undefined` among them if there may be more. */
  keys?(): (string | undefined)[];
  instance?(): Known;
}

/** A step whose functions have not been looked into yet. */
export interface ChainStep extends Omit<StepDefinition, 'reads' | 'writes'> {
  call: ts.CallExpression;
  /** The functions that get the step's context. */
  readers: Known[];
  /** Those whose results are merged into the state. */
  writers: Known[];
}

export interface BuilderValue {
  kind: 'builder';
  name: Argument | undefined;
  origin: ts.Node;
  steps: ChainStep[];
  map?: Argument;
  /** Calls to `withRetry` that have no effect. */
  idleRetries: Problem[];
}

export type Known =
  | { kind: 'constant'; value: string | number | boolean | null | undefined }
  | { kind: 'array'; items: Argument[] }
  | { kind: 'createFlow' }
  | { kind: 'unknown'; why?: string }
  | FunctionValue
  | ObjectValue
  | BuilderValue;

export const UNKNOWN: Known = { kind: 'unknown' };

export const constant = (value: string | number | boolean | null | undefined): Known => ({ kind: 'constant', value });

export const textOf = (known: Known | undefined): string | undefined =>
  known?.kind === 'constant' && typeof known.value === 'string' ? known.value : undefined;

export const truthOf = (known: Known): boolean | undefined =>
  known.kind === 'unknown' ? undefined : known.kind !== 'constant' || Boolean(known.value);

export function propertyOf(owner: Known, key: string | undefined): Known {
  if (owner.kind === 'unknown') return owner;
  if (key === undefined) return UNKNOWN;
  if (owner.kind === 'array') return owner.items[Number(key)]?.value() ?? UNKNOWN;
  if (owner.kind !== 'object') return UNKNOWN;
  return owner.get(key) ?? (owner.keys?.().includes(undefined) === false ? constant(undefined) : UNKNOWN);
}

/** One of two values, where which one is decided at run time. Steps that only one of two chains has become optional. */
export function either(a: Known, b: Known): Known {
  if (a === b || (a.kind === 'constant' && b.kind === 'constant' && a.value === b.value)) return a;
  if (a.kind !== 'builder' || b.kind !== 'builder' || a.origin !== b.origin) return UNKNOWN;
  const differsAt = a.steps.findIndex((step, index) => step.call !== b.steps[index]?.call);
  const shared = differsAt < 0 ? a.steps.length : differsAt;
  const optional = [...a.steps.slice(shared), ...b.steps.slice(shared)].map((step) => ({ ...step, isOptional: true }));
  return {
    ...a,
    steps: [...a.steps.slice(0, shared), ...optional],
    map: a.map ?? b.map,
    idleRetries: a.idleRetries.filter((problem) => b.idleRetries.includes(problem)),
  };
}
