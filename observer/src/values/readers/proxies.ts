// Reading a Proxy runs its traps, which may do anything: an RPC client's sends a request. So one is read only when it is
// known which traps that would run. Node's `inspect` can describe a Proxy's target and handler without running any.
import { inspect, type InspectOptions } from 'node:util';
import { ownValue } from '../reflect.js';
import { readMobx } from './mobx.js';
import { opaque, type Reading } from './reading.js';

type ProxyKind = 'array' | 'immer' | 'mobx' | 'unknown';

/** An array behind a handler that has no trap for describing a property, as Mongoose's arrays are. */
const UNTRAPPED_ARRAY = /^Proxy \[ \[[^]*\], \{(?: (?:get|set|has|deleteProperty): \[Function[^\]]*\],?)* ?\} \]$/;
/** An Immer draft's target is its state, or an array that holds it. */
const IMMER_DRAFT = /^Proxy \[ (?:\[ )?\{ type_: \d, scope_: /;

const ON_ONE_LINE: InspectOptions = {
  showProxy: true,
  customInspect: false,
  getters: false,
  colors: false,
  showHidden: false,
  depth: 1,
  maxArrayLength: 0,
  maxStringLength: 0,
  breakLength: Infinity,
  compact: true,
};

const kinds = new WeakMap<object, ProxyKind>();

function kindOf(proxy: object): ProxyKind {
  const describe = (options?: InspectOptions): string => inspect(proxy, { ...ON_ONE_LINE, ...options });
  const isArray = Array.isArray(proxy);
  if (isArray && UNTRAPPED_ARRAY.test(describe())) return 'array';
  if (IMMER_DRAFT.test(describe(isArray ? { depth: 2, maxArrayLength: 1 } : {}))) return 'immer';
  return describe({ showHidden: true }).includes('Symbol(mobx administration)') ? 'mobx' : 'unknown';
}

function readThroughDescriptors(proxy: object, most: number): Reading {
  if (!Array.isArray(proxy))
    return { kind: 'fields', fields: Object.fromEntries(Object.keys(proxy).map((key) => [key, ownValue(proxy, key)])) };
  const size = ownValue(proxy, 'length') as number;
  return {
    kind: 'list',
    items: Array.from({ length: Math.min(size, most) }, (_, index) => ownValue(proxy, index)),
    size,
  };
}

export function readProxy(proxy: object, most: number): Reading {
  try {
    const kind = kinds.get(proxy) ?? kindOf(proxy);
    kinds.set(proxy, kind);
    if (kind === 'mobx') return readMobx(proxy, '', most) ?? opaque('Proxy');
    // An Immer draft describes its properties without making drafts of them.
    return kind === 'unknown' ? opaque('Proxy') : readThroughDescriptors(proxy, most);
  } catch {
    // It has been revoked, as a finished draft is.
    return opaque('Proxy');
  }
}
