// A request that changes something, sent again by a retry with nothing to tell the server that it is the same one.
import { errorText } from '../../../observer/src/protocol/display.js';
import { dataKeys, isFields, type Value } from '../../../observer/src/protocol/values.js';
import { httpStatusOf, memberOf, textIn } from './calls.js';
import { areEqual } from './equality.js';
import type { Call, Step } from './execution.js';

export interface UnsafeRetry {
  /** Positions of the later request. */
  attempt: number;
  call: number;
  /** Both have an idempotency key, but not the same one, as when an SDK makes one up for each call. */
  hasOtherKey: boolean;
}

const KEY_NAME =
  /idempoten|^(?:paypal-request-id|repeatability-request-id|client_?(?:request_?)?token|dedup\w*|if-(?:none-)?match)$/i;
/** These are sent by POST, and only read. */
const READING_PATH =
  /[/:._](?:m?search|query|lookup|tokens?|introspect|validate|verify|quotes?|estimate|preview|check|calculate|rates)\/?$/i;
const NEVER_CONNECTED = /ECONNREFUSED|ENOTFOUND|EAI_AGAIN|EHOSTUNREACH|UND_ERR_CONNECT_TIMEOUT|CERT_|bad port/;
/** Redirects and refusals. A gateway's error or a timeout may come after the work was done. */
const wasRefused = (status: number): boolean => (status >= 300 && status < 500) || status === 503;

function mayChangeSomething({ protocol, name, request }: Call): boolean {
  if (protocol !== 'http' || !/^(?:POST|PATCH) /.test(name) || READING_PATH.test(name)) return false;
  const body = memberOf(request, 'body');
  const isGraphQlQuery = /^\s*(?:query\b|\{)/.test(textIn(body, 'query') ?? '');
  const isPrompt =
    memberOf(body, 'model') !== undefined && ['messages', 'input', 'prompt'].some((key) => memberOf(body, key));
  return !isGraphQlQuery && !isPrompt;
}

function mayHaveArrived(call: Call): boolean {
  const causes = [call.error, memberOf(call.error, 'cause')].filter((each) => each !== undefined);
  const neverConnected = causes.some((cause) => NEVER_CONNECTED.test(`${errorText(cause)} ${textIn(cause, 'code')}`));
  return !neverConnected && !wasRefused(httpStatusOf(call) ?? 0);
}

const keysOf = ({ request }: Call): Value[] =>
  [memberOf(request, 'headers'), memberOf(request, 'body')].flatMap((fields) =>
    isFields(fields) ? dataKeys(fields).flatMap((key) => (KEY_NAME.test(key) ? [fields[key] ?? null] : [])) : [],
  );

/** Without its headers and its body, as in an imported span, a request cannot be said to lack a key. */
const isSeenWhole = ({ request }: Call): boolean =>
  memberOf(request, 'headers') !== undefined && memberOf(request, 'leftOut') === undefined;

/** A retry that goes on where the last attempt stopped sends other things to the same address. */
function isSameRequest(a: Call, b: Call): boolean {
  if (a.name !== b.name || !areEqual(memberOf(a.request, 'url'), memberOf(b.request, 'url'))) return false;
  const [left, right] = [memberOf(a.request, 'body'), memberOf(b.request, 'body')];
  if (!isFields(left) || !isFields(right)) return areEqual(left, right);
  const isIncidental = (key: string): boolean => KEY_NAME.test(key) || /time|nonce|(?:_a|A)t$/.test(key);
  return [...dataKeys(left), ...dataKeys(right)].every((key) => isIncidental(key) || areEqual(left[key], right[key]));
}

export function unsafeRetryIn({ attempts }: Step): UnsafeRetry | undefined {
  const earlier = new Map<string, Call[]>();
  for (const [attempt, { calls = [] }] of attempts.entries()) {
    const arrived = calls.filter((call) => mayChangeSomething(call) && isSeenWhole(call) && mayHaveArrived(call));
    for (const call of arrived) {
      const first = earlier.get(call.name)?.find((other) => isSameRequest(other, call));
      const keys = keysOf(call);
      if (first && !(keys.length && areEqual(keys, keysOf(first))))
        return { attempt, call: calls.indexOf(call), hasOtherKey: keys.length > 0 };
    }
    for (const call of arrived) earlier.set(call.name, [...(earlier.get(call.name) ?? []).slice(-50), call]);
  }
  return undefined;
}
