// Enough of Redis's protocol for ioredis to sign in, get and set. Only the user "shop" is let in.
import { createServer } from 'node:net';
import { listen, onMessages } from './listen.js';

/** A command is a line with its number of words, and then two lines for each. */
function lengthOfCommand(bytes: Buffer) {
  const lines = bytes.toString('latin1').split('\r\n');
  const count = 1 + 2 * Number(lines[0].slice(1));
  return lines.length > count ? lines.slice(0, count).join('\r\n').length + 2 : undefined;
}

function replyTo([name, ...args]: string[]) {
  const command = name.toLowerCase();
  const signsIn = command === 'auth' || args.some((arg) => arg.toLowerCase() === 'auth');
  if (signsIn && args.includes('ancient'))
    return `-ERR unknown command '${name}', with args beginning with: ${args.map((arg) => `'${arg}'`).join(' ')}`;
  if (signsIn && !args.includes('shop')) return '-WRONGPASS invalid username-password pair or user is disabled.';
  if (command === 'hello') return '%1\r\n+proto\r\n:3';
  if (command === 'get') return '$2\r\n42';
  if (command === 'hset') return '-WRONGTYPE Operation against a key holding the wrong kind of value';
  return '+OK';
}

export function startRedis(requests: string[]) {
  const server = createServer((socket) =>
    onMessages(socket, lengthOfCommand, (message) => {
      const words = String(message)
        .split('\r\n')
        .filter((_, line) => line > 0 && line % 2 === 0);
      if (/^(get|set|hset)$/.test(words[0])) requests.push(words.join(' '));
      socket.write(`${replyTo(words)}\r\n`);
    }),
  );
  return listen(server);
}
