// An app that is only a transport, with the limits that its argument gives. Each line on its input is a command.
import { createInterface } from 'node:readline';
import { mock } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Channel } from '../../observer/src/sinks/transport/channel.js';

const channel = new Channel('app', () => undefined, JSON.parse(process.argv[2] ?? '{}'));
let started = 0;

const emit = (id: string, type: string, fields: object = {}) =>
  channel.send(id, JSON.stringify({ id, t: 0, type, ...fields }).slice(1), type);

function begin(bytes: number, ts = Date.now()) {
  const id = `app-${++started}`;
  emit(id, 'flow.start', { flow: 'f', ts, value: 'secret'.padEnd(bytes, '.') });
  return id;
}

const commands = {
  async run(count: number, bytes = 0, ts?: number) {
    for (let n = 0; n < count; n++) {
      emit(begin(bytes, ts), 'flow.end', { status: 'completed' });
      if (n % 10 === 9) await nextTurn();
    }
  },
  hang(count: number) {
    for (let n = 0; n < count; n++) begin(0);
  },
  retry(count: number, bytes: number) {
    const id = begin(0);
    for (let n = 0; n < count; n++) emit(id, 'log', { call: 0, level: 'log', value: '€'.padEnd(bytes, '.') });
  },
  fakeTimers: () => mock.timers.enable({ apis: ['setTimeout'] }),
  async memory() {
    for (let turn = 0; turn < 3; turn++) await nextTurn().then(() => globalThis.gc());
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    return heapUsed + arrayBuffers;
  },
};

void (async () => {
  for await (const line of createInterface(process.stdin)) {
    const [name, ...args] = JSON.parse(line);
    console.log((await commands[name](...args)) ?? 0);
  }
})();
