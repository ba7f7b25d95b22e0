import { randomBytes } from 'node:crypto';
import { renameSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import type * as Ws from 'ws';
import { PROTOCOL_VERSION, type DiscoveryFile, type ProcessInfo } from '../../protocol/transport.js';
import { ensureFolder, PRIVATE_FILE } from '../../shared/locations.js';
import { isForeign, isLoopback, isSameToken } from '../../shared/loopback.js';
import { quietly } from '../../shared/quietly.js';
import { createUpgradeServer } from './upgrade-server.js';

/** A rerun brings an input and a state. */
const LARGEST_QUESTION = 64 * 2 ** 20;

const warn = (problem: string): void => process.emitWarning(`prose-observer: ${problem}`);

/** Loaded when a console first connects. `ws` cannot start inside an ES module bundle, so there the installed copy is used. */
function loadWs(): Promise<typeof Ws> {
  const installed = (): string => createRequire(process.argv[1]!).resolve('prose-observer');
  return import('ws').catch(() => createRequire(installed())('ws') as typeof Ws);
}

/** The address and token that an app in a container opts in to. */
function fixedAddress(): { host: string; port: number; token: string } | undefined {
  const { PROSE_CONSOLE_LISTEN: address, PROSE_CONSOLE_TOKEN: token = '' } = process.env;
  if (!address) return undefined;
  const [, host = '127.0.0.1', port] = /^(?:\[?(.+?)\]?:)?(\d{1,5})$/.exec(address) ?? [];
  if (!(Number(port) < 65536)) warn('set PROSE_CONSOLE_LISTEN to HOST:PORT, such as 0.0.0.0:9477.');
  else if (token.length < 16) warn('PROSE_CONSOLE_LISTEN needs a PROSE_CONSOLE_TOKEN of at least 16 characters.');
  else return { host, port: Number(port), token };
  return undefined;
}

/** Accepts consoles without keeping the process alive. Returns the function that removes the discovery file. */
export function listen(info: ProcessInfo, onConsole: (socket: Ws.WebSocket) => void): () => void {
  const fixed = fixedAddress();
  const { host, port, token } = fixed ?? { host: '127.0.0.1', port: 0, token: randomBytes(24).toString('hex') };
  let file: string | undefined;

  const server = createUpgradeServer((request, socket, head) => {
    socket.on('error', () => socket.destroy());
    const isStranger =
      request.headers.origin !== undefined || isForeign(request, (name) => isLoopback(name) || name === host);
    if (isStranger) socket.end('HTTP/1.1 403 Forbidden\r\n\r\n');
    else if (!isSameToken(request.headers.authorization, `Bearer ${token}`))
      socket.end('HTTP/1.1 401 Unauthorized\r\n\r\n');
    else {
      loadWs()
        .then((ws) =>
          new ws.WebSocketServer({ noServer: true, maxPayload: LARGEST_QUESTION }).handleUpgrade(
            request,
            socket,
            head,
            onConsole,
          ),
        )
        .catch(() => socket.destroy());
    }
  });
  server.on('connection', (socket) => socket.unref());
  server.on(
    'error',
    (error) => fixed && warn(`cannot listen on ${host}:${port} (${error.message}). Change PROSE_CONSOLE_LISTEN.`),
  );
  // `exclusive` gives each worker of a cluster a port of its own.
  server.unref().listen({ host, port, exclusive: true }, () =>
    quietly(() => {
      const discovery: DiscoveryFile = {
        protocol: PROTOCOL_VERSION,
        port: (server.address() as AddressInfo).port,
        token,
        process: info,
      };
      file = join(ensureFolder('processes'), `${info.instance}.json`);
      writeFileSync(`${file}.tmp`, JSON.stringify(discovery), PRIVATE_FILE);
      renameSync(`${file}.tmp`, file);
    }),
  );
  return () => quietly(() => file && rmSync(file));
}
