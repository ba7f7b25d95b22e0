// A server that takes only requests to upgrade a connection.
//
// Node's HTTP parser aborts the whole process if it is given a request in the turn in which its worker thread is
// terminated. Test runners terminate workers all the time, and a console can connect at any moment, so in a worker the
// head of the request is read here. Bun's `ws` works only with the runtime's own HTTP server, so that stays elsewhere.
import { createServer as createHttpServer, IncomingMessage } from 'node:http';
import { createServer as createTcpServer, type Server, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { isMainThread } from 'node:worker_threads';
import { runtime } from '../../shared/environment.js';

type OnUpgrade = (request: IncomingMessage, socket: Duplex, rest: Buffer) => void;

/** Both are the defaults of Node's own server. */
const LONGEST_HEAD = 16 * 1024;
const HEAD_TIMEOUT_MS = 60_000;

const END_OF_HEAD = '\r\n\r\n';

/** A repeated header is joined into one, which then matches no host and no token. */
function requestOf(head: string, socket: Socket): IncomingMessage {
  const [requestLine = '', ...lines] = head.split('\r\n');
  const headers = new Map<string, string>();
  for (const line of lines) {
    const colon = line.indexOf(':');
    const name = line.slice(0, colon).toLowerCase();
    const value = line.slice(colon + 1).trim();
    headers.set(name, headers.has(name) ? `${headers.get(name)}, ${value}` : value);
  }
  const request = new IncomingMessage(socket);
  [request.method, request.url] = requestLine.split(' ');
  request.headers = Object.fromEntries(headers);
  return request;
}

function readHead(socket: Socket, onUpgrade: OnUpgrade): void {
  let received = Buffer.alloc(0);
  const onData = (chunk: Buffer): void => {
    received = Buffer.concat([received, chunk]);
    const end = received.subarray(0, LONGEST_HEAD).indexOf(END_OF_HEAD);
    if (end < 0 && received.length < LONGEST_HEAD) return;
    socket.off('data', onData);
    if (end < 0) return void socket.end(`HTTP/1.1 431 Request Header Fields Too Large${END_OF_HEAD}`);
    const request = requestOf(received.toString('latin1', 0, end), socket);
    if (request.headers.upgrade === undefined) socket.end(`HTTP/1.1 426 Upgrade Required${END_OF_HEAD}`);
    else onUpgrade(request, socket, received.subarray(end + END_OF_HEAD.length));
  };
  socket.on('data', onData);
  socket.on('error', () => socket.destroy());
  // `ws` lifts this when it takes the socket.
  socket.setTimeout(HEAD_TIMEOUT_MS, () => socket.destroy());
}

export function createUpgradeServer(onUpgrade: OnUpgrade): Server {
  if (runtime === 'node' && !isMainThread) return createTcpServer((socket) => readHead(socket, onUpgrade));
  return createHttpServer((_request, response) => response.writeHead(426).end()).on('upgrade', onUpgrade);
}
