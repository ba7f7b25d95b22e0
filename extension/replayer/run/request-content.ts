// What a request is compared by.
import { isFields, isTagged, type Fields, type Value } from '../../../observer/src/protocol/values.js';
import { memberOf, shapeOf, textIn, withoutFreePort } from '../../core/model/calls.js';
import type { Call, Execution } from '../../core/model/execution.js';
import { shortName } from '../../core/present/calls.js';

export interface RequestContent {
  /** Only requests of one family are ever held against each other. */
  family: string;
  /** Equal for requests that differ only in their values. */
  key: string;
  label: string;
  content: Value;
}

/** Those of the transport, of telemetry and of tracing. docs/replay.md lists them. */
const IGNORED_HEADER =
  /^(?:host|connection|content-length|transfer-encoding|accept-encoding|date|user-agent|traceparent|tracestate|baggage|b3|sentry-trace|newrelic|x-(?:b3|datadog|stainless|stripe-client|amzn-trace|amz-date|amz-user-agent|goog-api-client)\b.*|amz-sdk-.*)$/;
const UUID = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/gi;
/** An SDK makes these up for each request. */
const GENERATED_HEADER = /idempoten|request-id$/;

const SIGNATURE_HEADER = /sig(?:nature)?\b|hmac|digest|checksum/;

const knownIds = new WeakMap<Execution, Set<string>>();

/** An id that is in the input or the state was not made up for one request. */
function idsIn(execution: Execution): Set<string> {
  const values = (): string =>
    JSON.stringify([execution.input, execution.runId, execution.callerId, execution.revisions]);
  if (!knownIds.has(execution)) knownIds.set(execution, new Set(values().match(UUID)));
  return knownIds.get(execution)!;
}

function headersOf(request: Value | undefined, boundary: string | undefined, recorded: Execution | undefined): Fields {
  const headers = memberOf(request, 'headers');
  const compared = Object.entries(isFields(headers) ? headers : {}).filter(([name]) => !IGNORED_HEADER.test(name));
  const comparable = (name: string, value: Value): Value => {
    if (typeof value !== 'string') return value;
    if (GENERATED_HEADER.test(name))
      return value.replace(UUID, (id) => (recorded && idsIn(recorded).has(id) ? id : '(generated)'));
    return boundary ? value.replace(boundary, '') : value;
  };
  return Object.fromEntries(compared.map(([name, value]) => [name, comparable(name, value)]));
}

/**
 * A credential of the app's own comes from its settings, and counts only by being there. One that came with the input is
 * compared by its place. A signature is computed from the request, so one that is hidden leaves the step unchecked.
 */
export function withoutOwnCredentials(recorded: Value, replayed: Value): [Value, Value] {
  const [was, now] = [memberOf(recorded, 'headers'), memberOf(replayed, 'headers')];
  if (!isFields(was) || !isFields(now)) return [recorded, replayed];
  const isOwn = (name: string): boolean => {
    const [before, after] = [was[name], now[name]];
    const isHidden = isTagged(before) || isTagged(after) || name === 'authorization';
    const isPassed = isTagged(after) && 'passed' in after;
    return before !== undefined && after !== undefined && isHidden && !isPassed && !SIGNATURE_HEADER.test(name);
  };
  const without = (content: Value, headers: Fields): Value => ({
    ...(content as Fields),
    headers: Object.fromEntries(Object.entries(headers).filter(([name]) => !isOwn(name))),
  });
  return [without(recorded, was), without(replayed, now)];
}

function httpContent(request: Value | undefined, recorded: Execution | undefined): Fields {
  const body = memberOf(request, 'body');
  const text = isTagged(body) && body.$ === 'text' ? body.text : body;
  const boundary = typeof text === 'string' ? /^--([^\r\n]+)\r\n/.exec(text)?.[1] : undefined;
  const withoutBoundary = boundary && (text as string).replaceAll(boundary, '');
  return {
    // A credential in the address is hidden alike on both sides.
    url: withoutFreePort(textIn(request, 'url') ?? ''),
    headers: headersOf(request, boundary, recorded),
    ...(body !== undefined && {
      body: withoutBoundary ? (isTagged(body) ? { ...body, text: withoutBoundary } : withoutBoundary) : body,
    }),
  };
}

/** Space counts only within quotes. */
const tidy = (statement: string): string =>
  statement.replace(/('(?:[^']|'')*')|\s+/g, (_, quoted?: string) => quoted ?? ' ').trim();

export function contentOf(call: Call, recorded: Execution | undefined): RequestContent {
  const { protocol = 'sql', name, request } = call;
  const values = memberOf(request, protocol === 'sql' ? 'parameters' : 'arguments');
  const shape = shapeOf(call);
  const content =
    protocol === 'http'
      ? httpContent(request, recorded)
      : protocol === 'sql'
        ? { statement: tidy(textIn(request, 'statement') ?? name), parameters: values ?? [] }
        : { arguments: values ?? [] };
  return {
    family: protocol,
    key: protocol === 'sql' ? shape : name.split(' ', 1)[0]!,
    label: shortName(protocol, shape),
    content:
      protocol === 'http'
        ? { method: name.split(' ', 1)[0]!, ...content }
        : protocol === 'redis'
          ? { command: name.split(' ', 1)[0]!, ...content }
          : content,
  };
}

export const dependencyContent = (path: string, args: Value): RequestContent => ({
  family: 'deps',
  key: path,
  label: `${path.replace(/#\d+/g, '')}()`,
  content: args,
});
