// Enough of MongoDB's protocol for Mongoose to find and save one document. It refuses every sign-in.
import { createServer } from 'node:net';
import { deserialize, Long, ObjectId, serialize } from 'bson';
import { listen, onMessages } from './listen.js';

const [OP_REPLY, OP_QUERY, OP_MSG] = [1, 2004, 2013];
const HEADER = 16;
const ORDER = { _id: new ObjectId('507f1f77bcf86cd799439011'), status: 'new', items: [{ sku: 'bean-7', qty: 1 }] };

function replyTo(name: string, command) {
  if (/^(hello|ismaster)$/i.test(name))
    return {
      ok: 1,
      ismaster: true,
      isWritablePrimary: true,
      minWireVersion: 0,
      maxWireVersion: 21,
      maxBsonObjectSize: 2 ** 24,
    };
  if (name === 'saslStart') return { ok: 0, code: 18, errmsg: 'Authentication failed.' };
  if (name === 'find') return { ok: 1, cursor: { id: Long.ZERO, ns: 'shop.orders', firstBatch: [ORDER] } };
  if (name !== 'insert') return { ok: 1, n: 1, nModified: 1 };
  const keyValue = { token: command.documents[0].token };
  const errmsg = `E11000 duplicate key error collection: shop.orders index: token_1 dup key: { token: "${keyValue.token}" }`;
  return { ok: 1, n: 0, writeErrors: [{ index: 0, code: 11000, errmsg, keyValue }] };
}

export function startMongo(requests: string[]) {
  const lengthOf = (bytes: Buffer) => (bytes.length < 4 ? undefined : bytes.readInt32LE(0));
  const server = createServer((socket) =>
    onMessages(socket, lengthOf, (message) => {
      // Only the handshake is a query. Its document follows the flags, a collection's name and two counts.
      const isQuery = message.readInt32LE(12) === OP_QUERY;
      const start = isQuery ? message.indexOf(0, HEADER + 4) + 9 : HEADER + 5;
      const command = deserialize(message.subarray(start, start + message.readInt32LE(start)));
      const [name] = Object.keys(command);
      if (/^(find|insert|update)$/.test(name)) requests.push(JSON.stringify(command));
      const head = Buffer.alloc(HEADER + (isQuery ? 20 : 5));
      const body = serialize(replyTo(name, command));
      head.writeInt32LE(head.length + body.length, 0);
      head.writeInt32LE(message.readInt32LE(4), 8);
      head.writeInt32LE(isQuery ? OP_REPLY : OP_MSG, 12);
      if (isQuery) head.writeInt32LE(1, HEADER + 16);
      socket.write(Buffer.concat([head, body]));
    }),
  );
  return listen(server);
}
