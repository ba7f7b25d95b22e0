import { keyTableFor, type KeyTable } from './keys.js';

export interface CaptureLimits {
  /** Levels of nesting kept. Default 32, at most 200. */
  maxDepth: number;
  /** Characters kept of one string. Default 100,000. */
  maxStringLength: number;
  /** Items kept of one array, object, Map or Set. Default 10,000. */
  maxItems: number;
  /** Characters of JSON kept of one input, result or error. Default 2,000,000. */
  maxValueSize: number;
}

/** Says what to record in place of an instance of one of the app's classes. */
export interface ValueReader<Instance extends object = object> {
  /** Instances of its subclasses are read too. */
  class: { prototype: Instance };
  /** May return any value, which is then redacted like every other. It is called again after each step, and must change nothing. */
  read(instance: Instance): unknown;
}

export interface CaptureOptions {
  /** More keys to redact, matched in any spelling like the default ones. */
  redactKeys?: readonly string[];
  /** Keys to show although they look secret. */
  exemptKeys?: readonly string[];
  limits?: Partial<CaptureLimits>;
  /** Readers for classes of the app's own. They come before the built-in ones. */
  readers?: readonly ValueReader[];
  /** Whether an object with nothing else to show may be asked for its `toJSON`, inspection or `toString`. Default `true`. */
  callMethods?: boolean;
}

/** What is captured and what is hidden. */
export interface Policy {
  keys: KeyTable;
  limits: CaptureLimits;
  readers: readonly ValueReader[];
  callsMethods: boolean;
}

const DEFAULT_LIMITS: CaptureLimits = { maxDepth: 32, maxStringLength: 1e5, maxItems: 1e4, maxValueSize: 2e6 };
const LIMIT_NAMES = Object.keys(DEFAULT_LIMITS) as (keyof CaptureLimits)[];
const DEEPEST = 200;

const isListOf = (list: unknown, test: (item: never) => boolean): boolean =>
  list === undefined || (Array.isArray(list) && (list as never[]).every(test));

/** Throws at a mistake, where the app sets the options, so that nothing is recorded with less redaction than was meant. */
export function checkCaptureOptions(options: CaptureOptions): void {
  for (const name of LIMIT_NAMES)
    if (!((options.limits?.[name] ?? 1) >= 1)) throw new RangeError(`limits.${name} must be a number of at least 1`);
  for (const name of ['redactKeys', 'exemptKeys'] as const)
    if (!isListOf(options[name], (key) => typeof key === 'string'))
      throw new TypeError(`${name} must be an array of strings, such as ['iban'].`);
  const isReader = (reader: Partial<ValueReader> | null): boolean =>
    typeof reader?.read === 'function' && typeof reader.class?.prototype === 'object';
  if (!isListOf(options.readers, isReader))
    throw new TypeError('readers must be an array such as [{ class: Money, read: (money) => money.format() }].');
}

/** Keys and readers add up, a method is called only if all allow it, and of each limit the last that is given counts. */
export function policyFor(...sources: CaptureOptions[]): Policy {
  const limits = { ...DEFAULT_LIMITS };
  for (const source of sources) for (const name of LIMIT_NAMES) limits[name] = source.limits?.[name] ?? limits[name];
  limits.maxDepth = Math.min(limits.maxDepth, DEEPEST);
  const lists = sources
    .map(({ redactKeys = [], exemptKeys = [] }) => ({ redactKeys, exemptKeys }))
    .filter(({ redactKeys, exemptKeys }) => redactKeys.length || exemptKeys.length);
  return {
    keys: keyTableFor(lists),
    limits,
    readers: sources.toReversed().flatMap(({ readers = [] }) => readers),
    callsMethods: sources.every(({ callMethods }) => callMethods !== false),
  };
}
