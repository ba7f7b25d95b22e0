// What a request is compared by.
import { isFields, isTagged, type Fields, type Value } from '../../../observer/src/protocol/values.js';
import { memberOf, shapeOf, textIn, withoutFreePort } from '../../core/model/calls.js';
import type { Call } from '../../core/model/execution.js';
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

function headersOf(request: Value | undefined, boundary: string | undefined): Fields {
  const headers = memberOf(request, 'headers');
  const compared = Object.entries(isFields(headers) ? headers : {}).filter(([name]) => !IGNORED_HEADER.test(name));
  return Object.fromEntries(
    compared.map(([name, value]) => {
      if (typeof value !== 'string' || name === 'authorization') return [name, '(a credential)'];
      return [
        name,
        GENERATED_HEADER.test(name)
          ? value.replace(UUID, '(generated)')
          : boundary
            ? value.replace(boundary, '')
            : value,
      ];
    }),
  );
}

function httpContent(request: Value | undefined): Fields {
  const body = memberOf(request, 'body');
  const text = isTagged(body) && body.$ === 'text' ? body.text : body;
  const boundary = typeof text === 'string' ? /^--([^\r\n]+)\r\n/.exec(text)?.[1] : undefined;
  const withoutBoundary = boundary && (text as string).replaceAll(boundary, '');
  return {
    // A credential in the address is hidden alike on both sides.
    url: withoutFreePort(textIn(request, 'url') ?? ''),
    headers: headersOf(request, boundary),
    ...(body !== undefined && {
      body: withoutBoundary ? (isTagged(body) ? { ...body, text: withoutBoundary } : withoutBoundary) : body,
    }),
  };
}

/** Space counts only within quotes. */
const tidy = (statement: string): string =>
  statement.replace(/('(?:[^']|'')*')|\s+/g, (_, quoted?: string) => quoted ?? ' ').trim();

export function contentOf(call: Call): RequestContent {
  const { protocol = 'sql', name, request } = call;
  const values = memberOf(request, protocol === 'sql' ? 'parameters' : 'arguments');
  const shape = shapeOf(call);
  const content =
    protocol === 'http'
      ? httpContent(request)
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
