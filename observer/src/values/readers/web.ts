// The classes of fetch and of node:http, which keep their contents where no field shows them.
import { bySymbolName, isObject, ownValue, peek, peekItems, prototypeNamed } from '../reflect.js';
import { readEntries } from './builtins.js';
import { scalar, someFields, type Reader } from './reading.js';

/** The getters that are shown of each class. None of them reads a body. */
const GETTERS: Record<string, string[]> = {
  Response: ['status', 'statusText', 'url', 'headers'],
  Request: ['method', 'url', 'headers'],
  File: ['name', 'size', 'type'],
  Blob: ['size', 'type'],
  AbortSignal: ['aborted', 'reason'],
  AbortController: ['signal'],
};
const MAP_LIKE = ['Headers', 'FormData', 'URLSearchParams'];

/** A class of the app's may have the same name, but not the tag that the standard gives to its prototype. */
function standardPrototype(object: object, name: string): object | undefined {
  const prototype = prototypeNamed(object, name);
  return prototype && typeof peek(prototype, Symbol.toStringTag) === 'string' ? prototype : undefined;
}

export const readWebObject: Reader = (object, className, most) => {
  if (typeof peek(object, Symbol.toStringTag) !== 'string') return undefined;
  const url = standardPrototype(object, 'URL');
  if (url) return scalar({ $: 'url', text: String(Reflect.get(url, 'href', object)) });
  for (const name of MAP_LIKE) {
    const entries = peek(standardPrototype(object, name), 'entries');
    if (typeof entries === 'function')
      return readEntries(entries.call(object) as Iterable<[unknown, unknown]>, className, most);
  }
  for (const [name, getters] of Object.entries(GETTERS)) {
    const prototype = standardPrototype(object, name);
    const read = (key: string): [string, unknown] => [key, Reflect.get(prototype ?? {}, key, object)];
    if (prototype) return someFields(className, Object.fromEntries(getters.map(read)));
  }
  return undefined;
};

function headersFrom(pairs: unknown[][]): object | undefined {
  const headers = new Map<string, unknown>();
  for (const [name, value] of pairs) {
    const key = String(name).toLowerCase();
    headers.set(key, headers.has(key) ? [headers.get(key), value].flat() : value);
  }
  return headers.size ? Object.fromEntries(headers) : undefined;
}

export const readHttpMessage: Reader = (object, className, most) => {
  const own = (...keys: string[]): object => Object.fromEntries(keys.map((key) => [key, ownValue(object, key)]));
  if (prototypeNamed(object, 'IncomingMessage')) {
    const raw = peekItems(ownValue(object, 'rawHeaders'), most);
    const headers = headersFrom(raw.flatMap((name, index) => (index % 2 ? [] : [[name, raw[index + 1]]])));
    // Frameworks add the last three.
    return someFields(className, {
      ...own('method', 'url', 'statusCode', 'statusMessage'),
      headers,
      ...own('params', 'query', 'body'),
    });
  }
  // SuperAgent's, which Supertest gives too.
  if (className === 'Response' && Object.hasOwn(object, 'statusType'))
    return someFields(className, { ...own('status', 'headers', 'body', 'text') });
  if (!prototypeNamed(object, 'OutgoingMessage')) return undefined;
  const set = bySymbolName(object, 'kOutHeaders');
  const headers = headersFrom(isObject(set) ? Object.values(set).map((pair) => peekItems(pair, 2)) : []);
  return someFields(className, { ...own('method', 'protocol', 'host', 'path', 'statusCode'), headers });
};
