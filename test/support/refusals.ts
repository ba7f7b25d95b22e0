import { once } from 'node:events';
import { WebSocket } from 'ws';

/** The statuses that an observer gives to no token, a wrong token, a web page and another host's name. */
export function statusesForStrangers(port: number, token: string) {
  const refusal = async (headers) =>
    (await once(new WebSocket(`ws://127.0.0.1:${port}`, { headers }), 'error'))[0].message.slice(-3);
  const authorization = `Bearer ${token}`;
  const attempts = [
    {},
    { authorization: 'Bearer wrong' },
    { authorization, origin: 'https://example.com' },
    { authorization, host: 'example.com' },
  ];
  return Promise.all(attempts.map(refusal));
}
