// What an error holds besides its enumerable fields.
import { isError, isObject, ownValue, peek, prototypeNamed } from '../reflect.js';
import { UNREAD } from '../tape.js';

const FIRST_KEYS = ['name', 'message', 'stack', 'cause'];
/** Thrown from within the engine's formatting of a stack, to abandon it. */
const ABANDON = new Error('abandoned');

type Format = (error: Error, frames: NodeJS.CallSite[]) => unknown;

const formatPlainly: Format = (error, frames) =>
  [
    Error.prototype.toString.call(error),
    ...frames.map((frame) => `    at ${(frame as { toString(): string }).toString()}`),
  ].join('\n');

/** From Node 22 on, `stack` is an accessor of the engine's own. Any other getter is the app's. */
function readStack(error: object): unknown {
  // eslint-disable-next-line @typescript-eslint/unbound-method
  const get = Object.getOwnPropertyDescriptor(error, 'stack')?.get;
  const isEngines = get && /^function \w*\(\) \{ \[native code/.test(Function.prototype.toString.call(get));
  return isEngines ? Reflect.get(error, 'stack') : peek(error, 'stack');
}

/**
 * The engine formats a stack when it is first read, with the message of that moment, and keeps the text. Reading it in
 * the usual way would thus freeze the message for an app that adds to it later. So the formatting is intercepted: the
 * installed formatter, which applies source maps, makes our copy, and an exception then stops the engine from keeping it.
 */
function peekStack(error: object): unknown {
  const hooks = Error as { prepareStackTrace?: Format };
  const installed = Object.getOwnPropertyDescriptor(hooks, 'prepareStackTrace');
  const format = hooks.prepareStackTrace ?? formatPlainly;
  let stack: unknown;
  const intercept: Format = (formatted, frames) => {
    stack = format(formatted, frames);
    throw ABANDON;
  };
  if (!Reflect.defineProperty(hooks, 'prepareStackTrace', { value: intercept, writable: true, configurable: true }))
    return readStack(error);
  try {
    return readStack(error);
  } catch {
    return stack;
  } finally {
    if (installed) Object.defineProperty(hooks, 'prepareStackTrace', installed);
    else delete hooks.prepareStackTrace;
  }
}

/** Libraries hide causes, issues and responses from `JSON.stringify` this way. They hide whole clients too, which stay out. */
function isHiddenMember(error: object, key: string): boolean {
  if (FIRST_KEYS.includes(key) || /^[_$]/.test(key) || Object.prototype.propertyIsEnumerable.call(error, key))
    return false;
  const value = ownValue(error, key);
  if (/^(?:error|errors|suppressed|issues|originalError|response)$/.test(key)) return value !== UNREAD;
  return isObject(value) ? isError(value) : typeof value !== 'function' && value !== UNREAD;
}

/** Without the stack, which is dear to read, and which no app changes in place without changing these. */
export function errorMembers(error: object): [key: string, value: unknown][] {
  const domException = prototypeNamed(error, 'DOMException');
  const read = (key: string): unknown =>
    domException && (key === 'name' || key === 'message') ? Reflect.get(domException, key, error) : peek(error, key);
  const hidden = Object.getOwnPropertyNames(error).filter((key) => isHiddenMember(error, key));
  return ['name', 'message', 'cause', ...hidden]
    .map((key): [string, unknown] => [key, read(key)])
    .filter(([, value]) => value !== undefined);
}

/** The members with the stack after the message. A name or a message that is a getter is taken from the stack's first line. */
export function withStack(error: object, members: [string, unknown][]): [key: string, value: unknown][] {
  const stack = peekStack(error);
  if (stack === undefined) return members;
  const header = typeof stack === 'string' ? stack.split('\n    at ', 1)[0] : undefined;
  const [, name = UNREAD, message = UNREAD] = /^([\w$]+)(?:: ([^]*))?$/.exec(header ?? '') ?? [];
  return members.flatMap(([key, value]): [string, unknown][] => {
    if (key === 'message')
      return [
        [key, value === UNREAD ? message : value],
        ['stack', stack],
      ];
    return [[key, key === 'name' && value === UNREAD ? name : value]];
  });
}
