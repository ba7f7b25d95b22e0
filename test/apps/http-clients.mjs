import Anthropic from '@anthropic-ai/sdk';
import axios from 'axios';
import OpenAI from 'openai';
import Stripe from 'stripe';
import { check } from './harness.mjs';

const FAILURES = ['401', '422', '500', 'garbled', 'loop', 'reset', 'hang', 'refused'];
const ONCE = { attempts: 1 };

export async function useHttpClients({ http, closed }) {
  const portFor = (manner) => (manner === 'refused' ? closed : http);
  const urlFor = (manner) => `http://127.0.0.1:${portFor(manner)}/${manner}`;
  const timeoutFor = (manner) => (manner === 'hang' ? 150 : 30_000);
  const sdkOptions = (manner, apiKey) => ({
    apiKey,
    baseURL: urlFor(manner),
    maxRetries: 0,
    timeout: timeoutFor(manner),
  });
  const question = { model: 'small', max_tokens: 9, messages: [{ role: 'user', content: 'Hi' }] };

  const openai = (manner, key = 'planted-openai-7') => new OpenAI(sdkOptions(manner, key));
  const anthropic = (manner, key = 'planted-anthropic-7') => new Anthropic(sdkOptions(manner, key));
  const stripe = (manner, key = 'planted-stripe-7') =>
    new Stripe(key, {
      host: '127.0.0.1',
      port: portFor(manner),
      protocol: 'http',
      maxNetworkRetries: 0,
      timeout: timeoutFor(manner),
      telemetry: false,
    });
  const axiosWith = (manner, config) =>
    axios.create({ baseURL: urlFor(manner), proxy: false, maxRedirects: 2, timeout: timeoutFor(manner), ...config });
  const credentials = {
    headers: { 'X-Api-Key': 'planted-header-7', Cookie: 'sid=planted-cookie-7' },
    auth: { username: 'shop', password: 'planted-basic-7' },
    params: { access_token: 'planted-query-7' },
  };

  // Each handler returns the library's own kind of promise, without awaiting it.
  const calls = {
    openai: (manner, key) => openai(manner, key).chat.completions.create(question),
    anthropic: (manner, key) => anthropic(manner, key).messages.create(question),
    stripe: (manner, key) =>
      stripe(manner, key).rawRequest('POST', `/${manner}/v1/charges`, {
        card: { number: '4242424242424242' },
        client_secret: 'planted-form-7',
      }),
    axios: (manner, key) =>
      axiosWith(manner, key ? { headers: { Authorization: `Bearer ${key}` } } : credentials).post('/charges', {
        password: 'planted-body-7',
      }),
    'axios with fetch': (manner) =>
      axiosWith(manner, { ...credentials, adapter: 'fetch' }).post(
        '/charges',
        new URLSearchParams({ client_secret: 'planted-form-7' }),
      ),
  };
  for (const [client, call] of Object.entries(calls)) {
    await check(`${client} ok`, () => call('ok'), { show: (state) => state.data ?? state.id });
    for (const manner of FAILURES)
      await check(`${client} ${manner}`, () => call(manner), {
        show: () => 'no error',
        ...(manner === 'hang' && ONCE),
      });
    await check(`${client} with a line break in its key`, () => call('ok', 'planted-broken-7\nx'), {
      show: () => 'no error',
      ...ONCE,
    });
  }

  await check('openai with the response', () => calls.openai('ok').withResponse(), {
    show: ({ response }) => response.status,
  });
  await check('axios with credentials in its address', () =>
    axios.get(urlFor('401').replace('//', '//shop:planted-url-7@'), { proxy: false }),
  );
  await check(
    'axios with an invalid address',
    () => axios.get('http://shop:planted/url-7@127.0.0.1/', { proxy: false }),
    ONCE,
  );
  await check('axios aborted', () => axiosWith('hang', { ...credentials, signal: AbortSignal.abort() }).get('/'), ONCE);
  await check(
    'fetch with credentials in its address',
    () => fetch(urlFor('ok').replace('//', '//shop:planted-url-7@')),
    ONCE,
  );
  await check(
    'the clients themselves',
    () => ({
      openai: openai('ok'),
      anthropic: anthropic('ok'),
      stripe: stripe('ok'),
      axios: axiosWith('ok', credentials).defaults,
    }),
    { show: Object.keys },
  );
}
