// Sends ten-step executions with six calls each, 1,000 a second. It writes the events itself, so that on a small machine
// the time goes to the console and not to an app.
import { setTimeout as sleep } from 'node:timers/promises';
import { Channel } from '../../observer/src/sinks/transport/channel.js';

const count = Number(process.argv[2]);
const channel = new Channel(`busy${count}`, () => undefined);

function execute(n: number) {
  const id = `busy${count}-${n}`;
  let t = 0;
  const emit = (type: string, fields: object) =>
    channel.send(id, JSON.stringify({ id, t: (t += 20), type, ...fields }).slice(1), type);
  emit('flow.start', { flow: 'order', ts: Date.now(), callerId: `order-${n}`, value: { n, userId: `u${n}` } });
  for (let call = 0; call < 10; call++) {
    const step = `step${call}`;
    emit('step.start', { step });
    if (call < 6) {
      const name = `select * from table${call} where id = $1`;
      emit('call.start', {
        call,
        number: 0,
        protocol: 'sql',
        driver: 'pg',
        name,
        start: t,
        value: { parameters: [n] },
      });
      emit('call.end', { call, number: 0, value: { rowCount: 1, rows: [{ id: n, name: `Item ${n}` }] } });
    }
    if (call === 7 && n % 100 === 50) {
      const error = { $error: true, name: 'Error', message: 'card declined' };
      emit('step.error', { step, error });
      return emit('flow.end', { status: 'failed', error });
    }
    emit('step.end', {
      step,
      merged: true,
      value: { [`part${call}`]: { id: `item-${n}-${call}`, total: n % 10007, currency: 'EUR' } },
    });
  }
  emit('flow.end', { status: 'completed' });
}

await sleep(2000);
const began = performance.now();
for (let n = 1; n <= count; n++) {
  execute(n);
  if (n % 10 === 0) await sleep(began + n - performance.now());
}
console.log(Math.round((1000 * count) / (performance.now() - began)));
await sleep(1000);
