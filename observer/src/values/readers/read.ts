import { types } from 'node:util';
import { quietly } from '../../shared/quietly.js';
import type { Policy } from '../policy.js';
import { classOf, ownValue, prototypesOf } from '../reflect.js';
import { readBuiltin } from './builtins.js';
import { readDate } from './dates.js';
import { askForDescription, readAsText, readWithAppsReader } from './methods.js';
import { readMobx } from './mobx.js';
import { readProxy } from './proxies.js';
import { opaque, scalar, type Reader, type Reading } from './reading.js';
import { readRecord } from './records.js';
import { readHttpMessage, readWebObject } from './web.js';

/** To know another library's classes, write a reader and add it here. */
const READERS: Reader[] = [readBuiltin, readWebObject, readRecord, readDate, readHttpMessage, readMobx];

/** `#field`, or what TypeScript, Babel and esbuild compile it to. */
const PRIVATE_FIELD = /\.#[\w$]+(?![\w$(])|_classPrivateField|__private(?:Add|Get)\(/;

/** What is the same for all the instances of a class. */
export interface ClassFacts {
  name: string;
  /** Any operation on an instance could run the traps of a Proxy among its prototypes. */
  inheritsProxy: boolean;
  hasPrivateFields: boolean;
}

const factsByPrototype = new WeakMap<object, ClassFacts>();

function declaresPrivateFields(prototype: object): boolean {
  const constructor = ownValue(prototype, 'constructor');
  return typeof constructor === 'function' && PRIVATE_FIELD.test(Function.prototype.toString.call(constructor));
}

export function classFactsOf(instance: object): ClassFacts {
  const prototype = Object.getPrototypeOf(instance) as object;
  let facts = factsByPrototype.get(prototype);
  if (!facts) {
    const prototypes = prototypesOf(instance);
    const inheritsProxy = prototypes.some(types.isProxy);
    facts = {
      name: classOf(instance),
      inheritsProxy,
      hasPrivateFields: !inheritsProxy && prototypes.some(declaresPrivateFields),
    };
    factsByPrototype.set(prototype, facts);
  }
  return facts;
}

/** What a Proxy or an instance of a class is shown as. Nothing means that its own fields are the best there is. */
export function readObject(object: object, { limits, readers, callsMethods, keys }: Policy): Reading | undefined {
  const most = limits.maxItems;
  if (types.isProxy(object)) return readProxy(object, most);
  const { name, inheritsProxy } = classFactsOf(object);
  if (inheritsProxy) return opaque('Proxy');
  const own = readWithAppsReader(object, name, most, readers);
  if (own) return own;
  for (const reader of READERS) {
    const reading = quietly(() => reader(object, name, most));
    if (reading) return reading;
  }
  const text = callsMethods ? readAsText(object, name) : undefined;
  if (text ?? Object.keys(object).length) return text;
  // A class such as `ApiKey` keeps its contents private for a reason.
  if (keys.names.ofKey(name) === 'secret') return scalar({ $: 'redacted' });
  return (callsMethods ? askForDescription(object, name, most) : undefined) ?? opaque(name);
}
