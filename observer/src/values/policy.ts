import { escapeKey } from '../protocol/values.js';
import { pack, type Packed } from './scratch.js';
import { secretKeyTest } from './secrets.js';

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

export interface CaptureOptions {
  /** More keys to redact, matched in any spelling like the default ones. */
  redactKeys?: string[];
  /** Keys to show although they look secret. */
  exemptKeys?: string[];
  limits?: Partial<CaptureLimits>;
}

export interface KeyInfo {
  /** The key as it is written in JSON, with its colon. */
  json: string;
  secret: boolean;
}

/** The keys of a kind of object. Rows of one kind share it, and so skip a look-up for each key. */
export interface Shape {
  keys: string[];
  /** Each key's JSON, after the first with its comma. */
  heads: Packed[];
  secrets: boolean[];
}

const DEFAULT_LIMITS: CaptureLimits = { maxDepth: 32, maxStringLength: 1e5, maxItems: 1e4, maxValueSize: 2e6 };
const DEEPEST = 200;
const MOST_SHAPES = 200;
const MOST_CACHED = 5000;

/** What is captured and what is hidden. Keys repeat endlessly, so what is known of each is kept. */
export class Policy {
  readonly #shapes = new Map<string | undefined, Shape[]>();
  readonly #keys = new Map<string, KeyInfo>();

  constructor(
    readonly limits: CaptureLimits,
    private readonly isSecret: (key: string) => boolean,
  ) {}

  shape(keys: string[]): Shape {
    const known = this.#shapes.get(keys[0]) ?? [];
    search: for (const shape of known) {
      if (shape.keys.length !== keys.length) continue;
      for (let index = 1; index < keys.length; index++) if (shape.keys[index] !== keys[index]) continue search;
      return shape;
    }
    const infos = keys.map((key) => this.key(key));
    const shape = {
      keys,
      heads: infos.map(({ json }, index) => pack(index ? `,${json}` : json)),
      secrets: infos.map(({ secret }) => secret),
    };
    if (this.#shapes.size > MOST_SHAPES) this.#shapes.clear();
    if (keys.length < 100) this.#shapes.set(keys[0], [shape, ...known.slice(0, 15)]);
    return shape;
  }

  key(key: string): KeyInfo {
    let info = this.#keys.get(key);
    if (!info) {
      if (this.#keys.size > MOST_CACHED) this.#keys.clear();
      info = { json: `${JSON.stringify(escapeKey(key))}:`, secret: this.isSecret(key) };
      if (key.length < 200) this.#keys.set(key, info);
    }
    return info;
  }
}

const policies = new Map<string, Policy>();

/** Shared between observers with equal options, because apps often make one observer for each execution. */
export function policyFor({ redactKeys = [], exemptKeys = [], limits: given = {} }: CaptureOptions): Policy {
  const { PROSE_CONSOLE_REDACT_KEYS: added = '', PROSE_CONSOLE_EXEMPT_KEYS: exempt = '' } = process.env;
  const signature = JSON.stringify([redactKeys, exemptKeys, given, added, exempt]);
  let policy = policies.get(signature);
  if (!policy) {
    const limits = { ...DEFAULT_LIMITS };
    for (const name of Object.keys(limits) as (keyof CaptureLimits)[]) {
      limits[name] = given[name] ?? limits[name];
      if (!(limits[name] >= 1)) throw new RangeError(`limits.${name} must be a number of at least 1`);
    }
    limits.maxDepth = Math.min(limits.maxDepth, DEEPEST);
    const isSecret = secretKeyTest([...redactKeys, ...added.split(',')], [...exemptKeys, ...exempt.split(',')]);
    if (policies.size > 100) policies.clear();
    policies.set(signature, (policy = new Policy(limits, isSecret)));
  }
  return policy;
}
