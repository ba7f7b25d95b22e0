// Plays the payment provider, on a port of this machine. Like a real one, it is sometimes briefly down, or slow.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { latency } from './time.js';

interface Payment {
  cents: number;
  approvedCents: number;
  chargeId: string;
}

let [charges, renewals] = [0, 0];

async function answer(path: string | undefined, payment: Payment): Promise<[status: number, body: object]> {
  const { cents, approvedCents, chargeId } = payment;
  if (path === '/renewals') {
    const id = `rn_${++renewals}`;
    await latency(renewals === 1 ? 1000 : 40);
    return [201, { id }];
  }
  await latency(65);
  if (path === '/refunds') return [201, { id: chargeId.replace('ch_', 're_') }];
  if (cents > approvedCents)
    return [
      422,
      { code: 'amount_not_approved', reason: `${cents} cents is more than the ${approvedCents} that were approved` },
    ];
  return ++charges % 7 === 1 ? [503, { code: 'try_again' }] : [201, { id: `ch_${charges}` }];
}

const server = createServer((request, response) => {
  void json(request)
    .then((payment) => answer(request.url, payment as Payment))
    .then(([status, body]) =>
      response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body)),
    );
});
await once(server.listen(0, '127.0.0.1').unref(), 'listening');

export const PROVIDER = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
