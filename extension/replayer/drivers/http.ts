// `fetch`, `node:http` and `node:https`, with no socket under them.
import http, { STATUS_CODES, type ClientRequest } from 'node:http';
import https from 'node:https';
import { Duplex } from 'node:stream';
import { headersOf } from '../../../observer/src/calls/http/exchange.js';
import { headOf } from '../../../observer/src/calls/http/node-http.js';
import { tap } from '../../../observer/src/calls/wrap.js';
import type { Patches } from '../patches.js';
import type { Outside, Reply } from './outside.js';

const HAS_NO_BODY = [101, 204, 205, 304];

async function fetchFrom(outside: Outside, input: string | URL | Request, init: RequestInit = {}): Promise<Response> {
  const given = input instanceof Request ? input.url : String(input);
  // The address may start with a variable that is not set here.
  const request = new Request(given.startsWith('undefined/') ? `http://${given}` : input, {
    ...init,
    signal: null,
    duplex: 'half',
  } as RequestInit);
  const signal = init.signal ?? (input instanceof Request ? input.signal : undefined);
  signal?.throwIfAborted();
  // As they were recorded: what the app gave, and not what `fetch` adds.
  const headers = headersOf(new Headers(init.headers ?? (input instanceof Request ? input.headers : undefined)));
  if (init.body instanceof URLSearchParams) headers['content-type'] ??= 'application/x-www-form-urlencoded';
  const isText = typeof init.body === 'string' || init.body instanceof URLSearchParams;
  const body = isText
    ? Buffer.from((init.body as string).toString())
    : request.body
      ? Buffer.from(await request.arrayBuffer())
      : Buffer.alloc(0);
  const { method, url } = request;
  const reply = await new Promise<Reply>((resolve, reject) => {
    signal?.addEventListener('abort', () => reject(signal.reason as Error));
    outside
      .ask({
        protocol: 'http',
        driver: 'fetch',
        method: method.toUpperCase(),
        url,
        headers,
        body,
        isAbandoned: () => Boolean(signal?.aborted),
      })
      .then(resolve, reject);
  });
  const { status = 200 } = reply;
  const response = new Response(HAS_NO_BODY.includes(status) ? null : Buffer.from(reply.body ?? ''), {
    status,
    statusText: STATUS_CODES[status],
    headers: reply.headers,
  });
  return Object.defineProperty(response, 'url', { value: url });
}

/** Takes whatever is written to it, and gives what it is told to. */
class ReplaySocket extends Duplex {
  readonly connecting = false;
  private timer: NodeJS.Timeout | undefined;

  override _read(): void {}

  override _write(_chunk: unknown, _encoding: string, done: () => void): void {
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    clearTimeout(this.timer);
    done(error);
  }

  setTimeout(ms: number, onTimeout?: () => void): this {
    clearTimeout(this.timer);
    if (onTimeout && ms) this.once('timeout', onTimeout);
    if (ms) this.timer = setTimeout(() => this.emit('timeout'), ms);
    return this;
  }

  destroySoon(): void {
    this.destroy();
  }

  respond({ status = 200, headers = {}, body = '' }: Reply): void {
    // The recording has the body decompressed and whole.
    const { 'content-encoding': _encoding, 'content-length': _length, ...kept } = headers;
    const bytes = Buffer.from(body);
    const isChunked = kept['transfer-encoding'] !== undefined;
    const fields = Object.entries(isChunked ? kept : { ...kept, 'content-length': bytes.length });
    const head = [
      `HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ''}`,
      ...fields.map(([name, value]) => `${name}: ${value}`),
      '',
      '',
    ];
    const chunks =
      isChunked && bytes.length
        ? [`${bytes.length.toString(16)}\r\n`, bytes, '\r\n0\r\n\r\n']
        : [isChunked ? '0\r\n\r\n' : bytes];
    clearTimeout(this.timer);
    this.push(Buffer.concat([head.join('\r\n'), ...chunks].map((part) => Buffer.from(part))));
  }
}
for (const name of ['setNoDelay', 'setKeepAlive', 'ref', 'unref'])
  Object.assign(ReplaySocket.prototype, {
    [name](this: unknown) {
      return this;
    },
  });

function answerRequest(outside: Outside, request: ClientRequest & { timeout?: number }): void {
  const socket = new ReplaySocket();
  const chunks: Buffer[] = [];
  const keep = (chunk: unknown, encoding: unknown): void => {
    if (typeof chunk === 'string')
      chunks.push(Buffer.from(chunk, typeof encoding === 'string' ? (encoding as BufferEncoding) : 'utf8'));
    else if (chunk instanceof Uint8Array) chunks.push(Buffer.from(chunk));
  };
  tap(request, 'write', keep);
  tap(request, 'end', (chunk: unknown, encoding: unknown) => {
    if (request.writableEnded) return;
    keep(chunk, encoding);
    outside
      .ask({
        protocol: 'http',
        driver: 'node:http',
        ...headOf(request),
        body: Buffer.concat(chunks),
        isAbandoned: () => request.destroyed,
      })
      .then(
        (reply) => socket.destroyed || socket.respond(reply),
        (error: Error) => request.destroy(error),
      );
  });
  if (request.timeout) socket.setTimeout(request.timeout);
  request.onSocket(socket as never);
}

export function standInForHttp(outside: Outside, patches: Patches): void {
  patches.set(globalThis, 'fetch', (input: string, init?: RequestInit) => fetchFrom(outside, input, init));
  for (const { Agent } of [http, https])
    patches.set(Agent.prototype, 'addRequest', (request: ClientRequest) => answerRequest(outside, request));
}
