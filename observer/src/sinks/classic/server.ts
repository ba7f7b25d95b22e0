import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { Duplex } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { WebSocketServer, type WebSocket } from 'ws';
import type { StartedServer } from '../../protocol/classic.js';
import { readableJson } from '../../protocol/decode.js';
import { PAGE_PATHS, type EmbeddedConsole, type EmbeddedConsoleModule } from '../../shared/embedded-console.js';
import { httpUrl, isForeign, isLoopback } from '../../shared/loopback.js';
import { quietly } from '../../shared/quietly.js';
import { bind, sendFile } from '../../shared/static-files.js';
import { aggregateExecutions } from './aggregate.js';
import type { EventStream } from './event-stream.js';

export interface StartServerOptions {
  eventStream: EventStream;
  /** Default 4000. 0 takes a free port. */
  port?: number;
  /** Default `127.0.0.1`. */
  host?: string;
  /** Allows a host that is not loopback. These routes ask for no token. */
  allowRemote?: boolean;
  /** A folder to serve in place of the console. */
  staticDir?: string | URL;
  /** Whether the server keeps the process running until it is closed, as the original console's did. Default `false`. */
  keepAlive?: boolean;
}

const MOST_QUEUED = 256;
const NO_CONSOLE = `<!doctype html><html lang="en"><title>Prose Console</title><h1>Prose Console is not installed</h1>
<p>Run <code>npm install --save-dev prose-console</code> and reload this page, or run
<b>Prose: Connect to URL</b> in VS Code and give it this address.</p></html>`;

function sendJson(response: ServerResponse, status: number, body: unknown): void {
  response.writeHead(status, { 'content-type': 'application/json' }).end(readableJson(body));
}

/** One event a frame, and one frame in flight, so that a slow client costs a bounded queue. */
function streamTo(socket: WebSocket, eventStream: EventStream): void {
  const queue: string[] = [];
  let dropped = 0;
  let isSending = false;
  const sendNext = (): void => {
    const frame = dropped ? JSON.stringify({ type: 'dropped', count: dropped }) : queue.shift();
    dropped = 0;
    isSending = frame !== undefined;
    if (frame !== undefined) socket.send(frame, (error) => error || sendNext());
  };
  const unsubscribe = eventStream.subscribe((event) => {
    if (queue.push(readableJson(event)) > MOST_QUEUED) {
      queue.shift();
      dropped++;
    }
    if (isSending) return;
    isSending = true;
    queueMicrotask(sendNext);
  });
  socket.on('close', unsubscribe).on('error', () => socket.terminate());
}

const pathOfFolder = (folder: string | URL): string =>
  typeof folder === 'string' && !folder.startsWith('file:') ? folder : fileURLToPath(folder);

function loadConsole(url: string): EmbeddedConsole | undefined {
  const load = createRequire(join(process.cwd(), 'package.json'));
  return quietly(() => (load('prose-console/dist/embedded.cjs') as EmbeddedConsoleModule).embedConsole(url));
}

export async function serve(options: StartServerOptions): Promise<StartedServer> {
  const { eventStream, port = 4000, host = '127.0.0.1', allowRemote, keepAlive } = options;
  const staticDir = options.staticDir && pathOfFolder(options.staticDir);
  const isRemote = !isLoopback(host);
  if (isRemote && !allowRemote)
    throw new Error(`Refusing to serve traces on the non-loopback host ${host}. Use 127.0.0.1, or set allowRemote.`);
  if (isRemote) console.warn(`prose-observer: serving traces on ${host}, with no token, to anyone who can reach it.`);
  const isRefused = (request: IncomingMessage): boolean => isForeign(request, isRemote ? () => true : isLoopback);
  const pathOf = (request: IncomingMessage): string => (request.url ?? '/').split('?')[0]!;
  let embedded: EmbeddedConsole | undefined;
  const consolePage = (): EmbeddedConsole | undefined => (staticDir ? undefined : (embedded ??= loadConsole(url)));

  async function answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const path = pathOf(request);
    if (isRefused(request)) return sendJson(response, 403, { error: 'forbidden' });
    if (request.method !== 'GET' && request.method !== 'HEAD')
      return sendJson(response, 405, { error: 'method_not_allowed' });
    if (path === '/healthz') return sendJson(response, 200, { ok: true });
    if (path === '/api/executions') return sendJson(response, 200, eventStream.listExecutions());
    if (path === '/api/flows') return sendJson(response, 200, aggregateExecutions(eventStream.listRecords()));
    if (path.startsWith('/api/')) {
      const id = quietly(() => decodeURIComponent(/^\/api\/executions\/(.+)/.exec(path)![1]!));
      const record = id === undefined ? undefined : eventStream.getExecution(id);
      if (record) return sendJson(response, 200, record);
    } else if (staticDir) {
      // A page's own routes, which have no file extension, all load its index.
      if (
        (await sendFile(response, staticDir, path)) ||
        (!path.includes('.') && (await sendFile(response, staticDir, '/index.html')))
      )
        return;
    } else if (await consolePage()?.answer(request, response)) {
      return;
    } else if (PAGE_PATHS.includes(path)) {
      return void response.writeHead(200, { 'content-type': 'text/html; charset=utf-8' }).end(NO_CONSOLE);
    }
    sendJson(response, 404, { error: 'not_found' });
  }

  const sockets = new WebSocketServer({ noServer: true, maxPayload: 1024 });
  const server = createServer((request, response) => void answer(request, response).catch(() => response.destroy()));
  server.on('upgrade', (request: IncomingMessage, socket: Duplex, head: Buffer) => {
    socket.on('error', () => socket.destroy());
    if (isRefused(request)) socket.end('HTTP/1.1 403 Forbidden\r\n\r\n');
    else if (pathOf(request) === '/stream')
      sockets.handleUpgrade(request, socket, head, (client) => streamTo(client, eventStream));
    else if (!consolePage()?.upgrade(request, socket, head)) socket.end('HTTP/1.1 404 Not Found\r\n\r\n');
  });
  const boundPort = await bind(server, host, port);
  const url = httpUrl(host, boundPort);
  if (!keepAlive) server.unref().on('connection', (socket) => socket.unref());

  const close = (): Promise<void> =>
    new Promise((resolve) => {
      embedded?.dispose();
      for (const client of sockets.clients) client.terminate();
      server.ref().close(() => resolve());
      server.closeAllConnections();
      // Unreferenced sockets would let the process end before they have closed.
      setImmediate(resolve);
    });
  return { url, port: boundPort, host, close };
}
