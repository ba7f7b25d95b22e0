// Requests of every manner. A comment that names a flow marks the line that its call must lead to.
import http from 'node:http';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import axios from 'axios';
import OpenAI from 'openai';
import { check, overlap } from './harness.mjs';

const ONCE = { attempts: 1 };

const get = (url, options = {}, body = undefined) =>
  new Promise((resolve, reject) => http.request(url, options, resolve).on('error', reject).end(body));

async function countBytes(stream, most = Infinity) {
  let bytes = 0;
  for await (const chunk of stream) if ((bytes += chunk.length) >= most) return { bytes: most };
  return { bytes };
}

export async function useHttp({ http: port, closed }) {
  const base = `http://127.0.0.1:${port}`;
  const post = (path, body, more) => fetch(base + path, { method: 'POST', body, ...more });
  const answer = async (response) => ({ body: await (await response).text() });
  const once = (name, handler) => check(name, handler, ONCE);

  await once('fetch', async () => {
    const init = { method: 'POST', headers: { Authorization: 'Bearer planted-key-7' }, body: '{"cents":7680}' };
    const response = await fetch(`${base}/422/charges?api_key=planted-query-7`, init); // fetch
    return { status: response.status };
  });
  await once('axios', async () => {
    const { data } = await axios.post(`${base}/gzip`, { password: 'planted-body-7' }); // axios
    return data;
  });
  const openai = new OpenAI({ baseURL: `${base}/ok`, apiKey: 'planted-openai-7' });
  await once('openai', async () => {
    const { id } = await openai.chat.completions.create({ model: 'm', messages: [] }); // openai
    return { id };
  });
  for (const encoding of ['gzip', 'deflate', 'br']) await once(encoding, () => answer(fetch(`${base}/${encoding}`)));
  await once('redirect', () => answer(post('/moved', 'again')));
  await once('axios redirect', async () => (await axios.post(`${base}/moved`, 'again')).data);
  await once('bot', () => answer(fetch(`${base}/ok/bot123456:planted-bot-7-0123456789/getMe`)));
  await once('form', () => answer(post('/ok', new URLSearchParams({ user: 'ann', password: 'planted-form-7' }))));
  await once('multipart', () => {
    const form = new FormData();
    form.set('password', 'planted-part-7');
    return answer(post('/ok', form));
  });
  await once('request object', () => answer(fetch(new Request(`${base}/echo`, { method: 'PUT', body: '[1]' }))));
  await once('upload', () => answer(post('/echo', Readable.from(['a', 'b']), { duplex: 'half' })));
  await once('long number', () => answer(post('/echo', '{"id":12345678901234567890}')));
  await once('piped', async () => {
    const request = http.request(`${base}/echo`, { method: 'POST' });
    Readable.from(['a', 'b']).pipe(request);
    return { body: await text(await new Promise((resolve) => request.on('response', resolve))) };
  });
  await once('unheard response', () => new Promise((resolve) => http.get(`${base}/ok`).on('close', () => resolve({}))));
  await once('fetch refused', () => fetch(`http://127.0.0.1:${closed}`));
  await once('http refused', () => get(`http://127.0.0.1:${closed}`));
  await once('bad address', () => fetch('no address'));
  await once('fetch aborted', () => fetch(`${base}/hang`, { signal: AbortSignal.timeout(300) }));
  await once('http aborted', () => get(`${base}/hang`, { signal: AbortSignal.timeout(300) }));
  await once('fetch large', async () => countBytes((await fetch(`${base}/large`)).body));
  await once('http large', async () => countBytes(await get(`${base}/large`)));
  await once('bomb', async () => countBytes((await fetch(`${base}/bomb`)).body));
  await once('fetch endless', async () => countBytes((await fetch(`${base}/endless`)).body, 36));
  await once('http endless', async () => countBytes(await get(`${base}/endless`), 36));
  await once('mocked', async () => {
    const real = globalThis.fetch;
    globalThis.fetch = async () => new Response('mocked');
    return answer(fetch(`${base}/ok`)).finally(() => (globalThis.fetch = real));
  });

  const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
  await overlap('one socket', async (n) => text(await get(`${base}/echo`, { agent, method: 'POST' }, `n${n}`)));
  agent.destroy();
  // Undici's Agent is not exported, but the global dispatcher is one.
  const [global] = [2, 1].flatMap((version) => globalThis[Symbol.for(`undici.globalDispatcher.${version}`)] ?? []);
  const dispatcher = new global.constructor({ connections: 1 });
  await overlap('one connection', async (n) => (await post('/echo', `n${n}`, { dispatcher })).text());
  await dispatcher.close();
}
