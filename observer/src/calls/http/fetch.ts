// The global `fetch`. Its wrapper knows the attempt and the app's line, but sees a body only if the app reads it. Undici,
// which is Node's `fetch`, announces each request that it sends, and there the bytes can be seen as they arrive.
import { subscribe } from 'node:diagnostics_channel';
import { quietly } from '../../shared/quietly.js';
import { Call } from '../call.js';
import { unrecorded } from '../hosts.js';
import { tap } from '../wrap.js';
import { Exchange, headersOf, rawHeadersOf, type Head } from './exchange.js';

export type Fetch = (...args: unknown[]) => Promise<Response>;

interface UndiciRequest {
  origin: string | URL;
  path: string;
}

interface UndiciMessage {
  request: UndiciRequest;
  response: { statusCode: number; headers: unknown[] | object };
  error: unknown;
}

interface Fetching {
  exchange: Exchange;
  /** Where its next request goes. */
  url: string;
  followsRedirects: boolean;
  signal: AbortSignal | null | undefined;
  /** Its body is a stream or a form, which can be seen only as it is sent. */
  isBodyUnseen: boolean;
}

const REDIRECTS = [301, 302, 303, 307, 308];

/** The fetch that is being called. Undici usually announces its request before that returns. */
let calling: Fetching | undefined;
/** Those that wait for a connection of a limited pool, or have been redirected. A pool serves them in this order. */
const waiting = new Set<Fetching>();
const byRequest = new WeakMap<UndiciRequest, Fetching>();
let isSubscribed = false;

const withoutFragment = (url: string): string => url.split('#', 1)[0] ?? url;

function onCreate({ request }: UndiciMessage): void {
  if (!calling && !waiting.size) return;
  const url = `${new URL(request.origin).origin}${request.path}`;
  const fetching = calling ?? [...waiting].find((each) => each.url === url);
  if (!fetching) return;
  calling = undefined;
  waiting.delete(fetching);
  byRequest.set(request, fetching);
  const { exchange } = fetching;
  if (fetching.isBodyUnseen) {
    tap(request, 'onBodySent', (chunk: unknown) => exchange.sent.add(chunk));
    tap(request, 'onRequestSent', () => exchange.reportRequest());
  }
  fetching.isBodyUnseen = false;
  // Undici 8 renamed the method.
  const receiver = 'onData' in request ? 'onData' : 'onResponseData';
  tap(request, receiver, (chunk: unknown) => byRequest.has(request) && exchange.receive(chunk));
}

function onHeaders({ request, response: { statusCode, headers: raw } }: UndiciMessage): void {
  const fetching = byRequest.get(request);
  if (!fetching || statusCode < 200) return;
  const headers = Array.isArray(raw) ? rawHeadersOf(raw) : headersOf(Object.entries(raw));
  if (!fetching.followsRedirects || !REDIRECTS.includes(statusCode) || !headers.location)
    return fetching.exchange.respond(statusCode, headers);
  byRequest.delete(request);
  fetching.url = withoutFragment(new URL(headers.location, fetching.url).href);
  waiting.add(fetching);
}

/** Before a response, the error that the app gets says more, and comes with the promise. */
function onError({ request, error }: UndiciMessage): void {
  const { exchange, signal } = byRequest.get(request) ?? {};
  if (!exchange?.hasResponse) return;
  // Cancelling a body aborts its request, though no signal did.
  if ((error as Error | undefined)?.name === 'AbortError' && !signal?.aborted) exchange.stop();
  else exchange.fail(error);
}

function subscribeToUndici(): void {
  const onTrailers = ({ request }: UndiciMessage): void => byRequest.get(request)?.exchange.end();
  const listeners = { create: onCreate, headers: onHeaders, trailers: onTrailers, error: onError };
  for (const [name, listener] of Object.entries(listeners))
    subscribe(`undici:request:${name}`, (message) => quietly(() => listener(message as UndiciMessage)));
  isSubscribed = true;
}

/** An iterator of headers can be read only once, and so is left to `fetch`. */
function entriesOf(headers: unknown): Iterable<[unknown, unknown]> {
  if (Array.isArray(headers) || typeof (headers as Headers | undefined)?.get === 'function')
    return headers as [unknown, unknown][];
  return Object.entries(headers ?? {});
}

function begin(call: Call, [input, options]: unknown[]): Fetching {
  const request = typeof (input as Request | undefined)?.url === 'string' ? (input as Request) : undefined;
  const {
    method = request?.method,
    headers = request?.headers,
    redirect = request?.redirect,
    signal = request?.signal,
    body,
  } = (options ?? {}) as RequestInit;
  const given = request?.url ?? String(input);
  const url = URL.canParse(given) ? new URL(given).href : given;
  const head: Head = { method: (method ?? 'GET').toUpperCase(), url, headers: headersOf(entriesOf(headers)) };
  const exchange = new Exchange(call, 'fetch', () => head);
  const isForm = Object.prototype.toString.call(body) === '[object URLSearchParams]';
  if (isForm) head.headers['content-type'] ??= 'application/x-www-form-urlencoded';
  exchange.sent.add(isForm ? (body as URLSearchParams).toString() : body);
  exchange.reportRequest();
  const followsRedirects = (redirect ?? 'follow') === 'follow';
  return { exchange, url: withoutFragment(url), followsRedirects, signal, isBodyUnseen: !exchange.sent.size };
}

function onResolved({ exchange }: Fetching, response: Response): void {
  if (exchange.hasResponse) return exchange.progress();
  // Bun and Deno have a `fetch` of their own, and a mock dispatcher sends nothing.
  exchange.respond(response.status, headersOf(response.headers));
  exchange.end('not seen in this runtime');
}

export function traceFetch(fetch: Fetch, self: unknown, args: unknown[]): unknown {
  const call = Call.open(traceFetch);
  const fetching = call && quietly(() => begin(call, args));
  if (!fetching) return Reflect.apply(fetch, self, args);
  if (!isSubscribed) subscribeToUndici();
  calling = fetching;
  let response: Promise<Response>;
  try {
    response = call.failing(() => unrecorded(() => Reflect.apply(fetch, self, args)));
    if (calling) waiting.add(fetching);
  } finally {
    calling = undefined;
  }
  call.onOver = () => waiting.delete(fetching);
  return call.promise(response, (answer) => onResolved(fetching, answer));
}
