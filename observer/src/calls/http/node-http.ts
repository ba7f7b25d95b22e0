// `node:http` and `node:https`, and so axios, got and most older SDKs.
import { subscribe } from 'node:diagnostics_channel';
import { errorMonitor } from 'node:events';
import { Agent, ClientRequest, type IncomingMessage } from 'node:http';
import { quietly } from '../../shared/quietly.js';
import { Call } from '../call.js';
import type { Method } from '../hosts.js';
import { tap, wrapMethod } from '../wrap.js';
import { Exchange, headersOf, rawHeadersOf, type Head } from './exchange.js';

const exchanges = new WeakMap<object, Exchange | undefined>();
const microtask = queueMicrotask;

export function headOf(request: ClientRequest): Head {
  const headers = headersOf(Object.entries(request.getHeaders()));
  const { method, protocol, host, path } = request;
  // Through a proxy, the path is the whole address.
  return { method, url: /^https?:/.test(path) ? path : `${protocol}//${headers.host ?? host}${path}`, headers };
}

function watch(request: ClientRequest, wrapper: (...args: never[]) => unknown): void {
  if (exchanges.has(request)) return;
  const call = Call.open(wrapper);
  const exchange = call && new Exchange(call, 'node:http', () => headOf(request));
  exchanges.set(request, exchange);
  if (!exchange) return;
  tap(request, 'write', (chunk: unknown, encoding: unknown) => exchange.sent.add(chunk, encoding));
  tap(request, 'end', (chunk: unknown, encoding: unknown) => {
    exchange.sent.add(chunk, encoding);
    if (!call.isOver) exchange.reportRequest();
  });
  // A monitor hears an error without handling it.
  request.on(errorMonitor, (error) => exchange.fail(error));
  // By then the headers are set, and the body is usually written.
  microtask(() => call.isOver || exchange.reportRequest());
}

function onResponse({ request, response }: { request: ClientRequest; response: IncomingMessage }): void {
  const exchange = exchanges.get(request);
  const status = response.statusCode ?? 0;
  if (!exchange || (status < 200 && status !== 101)) return;
  exchange.respond(status, rawHeadersOf(response.rawHeaders));
  if (status === 101 || request.method === 'CONNECT') return exchange.end();
  // The parser pushes each chunk as it arrives, whether or not the app reads it.
  tap(response, 'push', (chunk: unknown) => (chunk === null ? exchange.end() : exchange.receive(chunk)));
  tap(response, 'destroy', (error: unknown) => {
    // Leaving a `for await` over the response calls the request's `abort()`.
    if (error && !request.aborted) exchange.fail(error);
    else if (!response.complete) exchange.stop();
  });
  // A small body comes in this same turn.
  process.nextTick(() => exchange.progress());
}

/** The constructor of every request ends in one of these two, in the caller's context even if the agent has no free socket. */
function addRequest(original: Method, agent: unknown, args: unknown[]): unknown {
  quietly(() => watch(args[0] as ClientRequest, addRequest));
  return Reflect.apply(original, agent, args);
}

function onSocket(original: Method, request: ClientRequest & { agent?: unknown }, args: unknown[]): unknown {
  if (!request.agent) quietly(() => watch(request, onSocket));
  return Reflect.apply(original, request, args);
}

let isWatching = false;

export function watchNodeHttp(): void {
  if (isWatching) return;
  isWatching = true;
  wrapMethod(Agent.prototype, 'addRequest', addRequest);
  wrapMethod(ClientRequest.prototype, 'onSocket', onSocket);
  subscribe('http.client.response.finish', (message) =>
    quietly(() => onResponse(message as Parameters<typeof onResponse>[0])),
  );
}
