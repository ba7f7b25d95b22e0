import { connect, createServer } from 'node:net';
import { PGlite } from '@electric-sql/pglite';
import { PGLiteSocketServer } from '@electric-sql/pglite-socket';
import { closedPort, listen } from './listen.js';

function message(type: string, body: string) {
  const bytes = Buffer.from(`${type}....${body}`, 'latin1');
  bytes.writeInt32BE(bytes.length - 1, 1);
  return bytes;
}

/** Real PostgreSQL, in this process, behind a port that notes each statement. It lets anyone in. */
export async function startPostgres(schema: string, requests: string[] = []) {
  const db = await PGlite.create();
  await db.exec(schema);
  const port = await closedPort();
  const server = new PGLiteSocketServer({ db, port, host: '127.0.0.1', maxConnections: 20 });
  await server.start();
  const relay = await listen(
    createServer((client) => {
      client.on('data', (data) =>
        requests.push(
          ...(data.toString('latin1').match(/(?:select|insert|update|begin|commit|rollback)[^\0]*/gi) ?? []),
        ),
      );
      const upstream = connect(port, '127.0.0.1').on('error', () => client.destroy());
      client.pipe(upstream).pipe(client);
    }),
  );
  async function close() {
    relay.close();
    await server.stop();
    await db.close();
  }
  return { port: relay.port, close };
}

/** Asks for a password in clear, and refuses it. */
export function startRefusingPostgres() {
  const server = createServer((socket) =>
    socket.once('data', () => {
      socket.write(message('R', '\0\0\0\x03'));
      socket.once('data', () =>
        socket.end(message('E', 'SFATAL\0C28P01\0Mpassword authentication failed for user "shop"\0\0')),
      );
    }),
  );
  return listen(server);
}
