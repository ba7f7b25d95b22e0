// Answers for OpenAI, Anthropic, Stripe and any plain client. The first part of the path says how: /ok/…, /401/… and so on.
import { createServer, type IncomingMessage } from 'node:http';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { listen } from './listen.js';

const COMPRESSORS = { gzip: gzipSync, deflate: deflateSync, br: brotliCompressSync };

function successFor(path: string) {
  if (path.endsWith('/chat/completions'))
    return { id: 'chat1', choices: [{ message: { role: 'assistant', content: 'Hello' } }] };
  if (path.endsWith('/messages')) return { id: 'msg1', type: 'message', content: [{ type: 'text', text: 'Hello' }] };
  if (path.endsWith('/customers')) return { object: 'list', has_more: false, data: [{ id: 'cus_1' }] };
  return { id: 'ch_1', paid: true };
}

/** Providers quote the key that they refuse, and debugging services echo every header. */
function refusalFor({ headers }: IncomingMessage) {
  const key = headers['x-api-key'] ?? headers.authorization?.replace('Bearer ', '');
  return {
    error: { type: 'authentication_error', message: `Incorrect API key provided: ${key}. Make another.` },
    headers,
  };
}

export function startHttp(requests: string[]) {
  const server = createServer(async (request, response) => {
    const path = request.url.split('?')[0];
    const [, manner] = path.split('/');
    const body = await text(request).catch(() => '');
    requests.push(`${request.method} ${request.url} ${body.replace(/-{2,}\S+/g, '--boundary')}`);
    const answer = (status: number, content: object, headers = {}) =>
      response.writeHead(status, { 'content-type': 'application/json', ...headers }).end(JSON.stringify(content));
    response.sendDate = false;
    if (manner === 'ok') answer(200, successFor(path), { 'set-cookie': 'sid=planted-by-server-7' });
    else if (manner === '401') answer(401, refusalFor(request));
    else if (manner === '422') answer(422, { error: { message: 'over the approved amount' } });
    else if (manner === '500') answer(500, { error: { message: 'out of order' } });
    else if (manner === 'garbled') response.writeHead(200, { 'content-type': 'application/json' }).end('<html>');
    else if (manner === 'loop') answer(302, {}, { location: request.url });
    else if (manner === 'moved') answer(307, {}, { location: '/ok/charges' });
    else if (manner === 'echo') response.end(body);
    else if (Object.hasOwn(COMPRESSORS, manner))
      response
        .writeHead(200, { 'content-encoding': manner })
        .end(COMPRESSORS[manner](JSON.stringify({ packed: manner })));
    else if (manner === 'bomb')
      response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(Buffer.alloc(50e6, 'a')));
    else if (manner === 'large') Readable.from(Array(100).fill(Buffer.alloc(1e6, 'a'))).pipe(response);
    else if (manner === 'endless') {
      const timer = setInterval(() => response.write('data: tick\n\n'), 5);
      response.on('close', () => clearInterval(timer));
    } else if (manner === 'reset') request.socket.destroy();
    else if (manner !== 'hang') answer(404, {});
  });
  return listen(server);
}
