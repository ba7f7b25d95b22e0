import { randomBytes } from 'node:crypto';
import { createServer, type IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { httpUrl, isForeign } from '../../observer/src/shared/loopback.js';
import { bind } from '../../observer/src/shared/static-files.js';
import { LiveConsole } from '../core/workspace/live-console.js';
import { ConsolePage } from './console-page.js';
import { NoticePrinter } from './notice-printer.js';
import { printable, tell } from './output.js';

export interface ServeOptions {
  host: string;
  port: number;
  maxExecutions?: number;
  history: boolean;
  /** In megabytes. */
  historySize: number;
}

/** Serves the console for the current folder until SIGINT or SIGTERM. */
export async function serve({ host, port, maxExecutions, history, historySize }: ServeOptions): Promise<void> {
  const server = createServer();
  const url = httpUrl(host, await bind(server, host, port));
  const token = randomBytes(18).toString('base64url');
  const live = new LiveConsole({
    roots: [process.cwd()],
    dist: __dirname,
    log: (message) => tell(printable(message)),
    maxExecutions,
    history: { isSaving: history, maxBytes: historySize * 2 ** 20 },
  });
  const saved = live.traces.history;
  saved?.firstSaved.on(() =>
    tell(`executions are kept in ${saved.folder}, which only you can read. --no-history keeps them in memory.`),
  );
  live.traces.locator.frames.watchFailures();
  const printer = new NoticePrinter(live);
  const page = new ConsolePage(live, token);

  server.on('request', (request, response) => {
    if (isForeign(request)) response.writeHead(403).end();
    else if (request.method !== 'GET' && request.method !== 'HEAD') response.writeHead(405).end();
    else void page.answer(request, response).then((isAnswered) => isAnswered || response.writeHead(404).end());
  });
  server.on('upgrade', (request: IncomingMessage, socket: Duplex, head: Buffer) => {
    socket.on('error', () => socket.destroy());
    if (isForeign(request) || !page.upgrade(request, socket, head)) socket.end('HTTP/1.1 403 Forbidden\r\n\r\n');
  });
  live.discover();
  console.log(`Prose Console: ${url}/?token=${token}`);

  const stop = (): void => {
    page.dispose();
    printer.finish();
    server.close().closeAllConnections();
  };
  process.once('SIGINT', stop).once('SIGTERM', stop);
}
