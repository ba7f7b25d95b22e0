// What an error holds besides its enumerable fields.
import { runtime } from '../../shared/environment.js';
import { isError, isObject, ownValue, peek, prototypeNamed } from '../reflect.js';
import { peekStack } from '../stacks.js';
import { UNREAD } from '../tape.js';

const FIRST_KEYS = ['name', 'message', 'stack', 'cause'];
/** Bun puts the place of the first frame on every error. */
const BUNS_OWN = /^(?:line|column|originalLine|originalColumn|sourceURL)$/;

/** Libraries hide causes, issues and responses from `JSON.stringify` this way. They hide whole clients too, which stay out. */
function isHiddenMember(error: object, key: string): boolean {
  if (runtime === 'bun' && BUNS_OWN.test(key)) return false;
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
