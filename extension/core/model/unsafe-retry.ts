// A request that changes something, sent again by a retry with nothing to tell the server that it is the same one.
import { errorText } from '../../../observer/src/protocol/display.js';
import { dataKeys, isFields, type Value } from '../../../observer/src/protocol/values.js';
import { httpStatusOf, memberOf, textIn, wentWrong } from './calls.js';
import { areEqual, fingerprint } from './equality.js';
import type { Call, Execution, Step } from './execution.js';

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
const READING_OPERATION =
  /(?:^|[._/])(?:batch|transact)?(?:get|list|describe|query|scan|read|search|estimate)|^eth_(?!send|sign)/i;
/** What a handler makes anew for each attempt: a UUID, or the time. */
const FRESH = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}|\d{4}-\d\d-\d\dT[\d:.]+Z|\b1\d{12}\b/gi;
const NEVER_CONNECTED = /ECONNREFUSED|ENOTFOUND|EAI_AGAIN|EHOSTUNREACH|UND_ERR_CONNECT_TIMEOUT|CERT_|bad port/;
/** Redirects and refusals. A gateway's error or a timeout may come after the work was done. */
const wasRefused = (status: number): boolean => (status >= 300 && status < 500) || status === 503;

function mayChangeSomething({ protocol, name, request }: Call): boolean {
  if (protocol !== 'http' || !/^(?:POST|PATCH) /.test(name) || READING_PATH.test(name)) return false;
  const body = memberOf(request, 'body');
  const isGraphQlQuery = /^\s*(?:query\b|\{)/.test(textIn(body, 'query') ?? '');
  const isPrompt =
    memberOf(body, 'model') !== undefined && ['messages', 'input', 'prompt'].some((key) => memberOf(body, key));
  // AWS names the operation in a header or in a form, and JSON-RPC in the body.
  const operation =
    textIn(memberOf(request, 'headers'), 'x-amz-target') ??
    textIn(body, memberOf(body, 'jsonrpc') === undefined ? 'Action' : 'method');
  return !isGraphQlQuery && !isPrompt && !READING_OPERATION.test(operation ?? '');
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

/**
 * A retry that goes on where the last attempt stopped sends other things to the same address. So two requests are the
 * same only if their bodies are, but for ids and times that came from nowhere else, and a multipart form's boundary.
 */
function contentOf({ name, request }: Call, wasGiven: (text: string) => boolean): string {
  const body = memberOf(request, 'body');
  const isIncidental = (key: string): boolean => KEY_NAME.test(key) || /time|nonce|(?:_a|A)t$/.test(key);
  const essence = isFields(body)
    ? Object.fromEntries(Object.entries(body).filter(([key]) => !isIncidental(key)))
    : typeof body === 'string'
      ? body.replaceAll(/^--[^\r\n]+(?=\r\n)/.exec(body)?.[0] ?? '\0', '')
      : body;
  return fingerprint([name, memberOf(request, 'url') ?? null, essence ?? null]).replace(FRESH, (text) =>
    wasGiven(text) ? text : '',
  );
}

/** Whether a text came with the input, the state, or the answer to a call that only read. */
function givenIn({ input, revisions }: Execution, { attempts, revisionsBefore }: Step): (text: string) => boolean {
  let known: string | undefined;
  const answers = (): unknown[] =>
    attempts.flatMap(({ calls = [] }) => calls.map((call) => !mayChangeSomething(call) && call.value));
  return (text) => (known ??= JSON.stringify([input, revisions.slice(0, revisionsBefore), answers()])).includes(text);
}

/** Within one attempt, as when an HTTP client retries by itself, only a request that follows a failure is a retry. */
export function unsafeRetryIn(execution: Execution, step: Step): UnsafeRetry | undefined {
  const { attempts } = step;
  if (attempts.length < 2 && !attempts[0]?.calls?.some(wentWrong)) return undefined;
  const wasGiven = givenIn(execution, step);
  const latest = new Map<string, { call: Call; attempt: number }>();
  for (const [attempt, { calls = [] }] of attempts.entries())
    for (const [position, call] of calls.entries()) {
      if (!mayChangeSomething(call) || !isSeenWhole(call) || !mayHaveArrived(call)) continue;
      const content = contentOf(call, wasGiven);
      const first = latest.get(content);
      latest.set(content, { call, attempt });
      if (!first) continue;
      const followsFailure = wentWrong(first.call) && (first.call.end ?? Infinity) <= call.start;
      const keys = keysOf(call);
      const hasSameKey = keys.length > 0 && areEqual(keys, keysOf(first.call));
      if ((first.attempt < attempt || followsFailure) && !hasSameKey)
        return { attempt, call: position, hasOtherKey: keys.length > 0 };
    }
  return undefined;
}
