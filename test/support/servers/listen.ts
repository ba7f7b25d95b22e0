import { once } from 'node:events';
import { createServer, type AddressInfo, type Server, type Socket } from 'node:net';

/** Starts a server on a free loopback port. */
export async function listen(server: Server) {
  const sockets = new Set<Socket>();
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const close = () => {
    for (const socket of sockets) socket.destroy();
    server.close();
  };
  return { port: (server.address() as AddressInfo).port, close };
}

/** A port that was just given up, so that a connection to it is refused. */
export async function closedPort() {
  const { port, close } = await listen(createServer());
  close();
  return port;
}

/** Calls `answer` with each whole message, which `lengthOf` measures once enough of it has come. */
export function onMessages(
  socket: Socket,
  lengthOf: (bytes: Buffer) => number | undefined,
  answer: (message: Buffer) => void,
) {
  let unread = Buffer.alloc(0);
  socket.on('data', (data) => {
    unread = Buffer.concat([unread, data]);
    for (let length = lengthOf(unread); length && length <= unread.length; length = lengthOf(unread)) {
      const message = unread.subarray(0, length);
      unread = unread.subarray(length);
      answer(message);
    }
  });
}
