// Prints how many megabytes are alive after each way of using flows that could make an observer hold on to things.
import { AsyncLocalStorage } from 'node:async_hooks';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { createFlow } from '@celom/prose';

const observer = process.env.TRACING === 'observer' ? (await import('prose-observer')).consoleObserver() : undefined;
const file = () => Buffer.allocUnsafeSlow(5e6);
const page = (n) => String(n).padEnd(50_000, 'x');

async function aliveMegabytes() {
  for (let round = 0; round < 3; round++) {
    globalThis.gc();
    await sleep(10);
  }
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return Math.round((heapUsed + arrayBuffers) / 2 ** 20);
}

async function repeat(times, execute) {
  for (let n = 0; n < times; n++) await execute(n).catch(() => {});
}

const idle = createFlow('idle')
  .step('only', ({ input }) => (input.fails ? Promise.reject(new Error('no')) : {}))
  .build();
const request = new AsyncLocalStorage();
const stop = new AbortController();

class Upload {
  #bytes = file();
  get size() {
    return this.#bytes.length;
  }
}

const uses = {
  'a timer in each step'() {
    const flow = createFlow('remind')
      .step('schedule', ({ input }) => (setTimeout(() => {}, 600_000).unref(), { page: page(input.n) }))
      .build();
    return repeat(2500, (n) => flow.execute({ n }, {}, { observer }));
  },
  'buffers in the input': () => repeat(60, (n) => idle.execute({ file: file(), fails: n % 2 }, {}, { observer })),
  'buffers in private fields': () =>
    repeat(60, (n) => idle.execute({ upload: new Upload(), fails: n % 2 }, {}, { observer })),
  'buffers in the dependencies': () => repeat(60, () => idle.execute({}, { file: file() }, { observer })),
  'buffers in the async context': () => repeat(60, () => request.run(file(), () => idle.execute({}, {}, { observer }))),
  'a flow for each request': () =>
    repeat(60, (n) => {
      const bytes = file();
      return createFlow(`request ${n}`)
        .step('measure', () => ({ size: bytes.length }))
        .build()
        .execute({}, {}, { observer });
    }),
  async 'a step that retries for ever'() {
    let attempts = 0;
    const fail = () => Promise.reject(Object.assign(new Error('down'), { page: page(++attempts) }));
    const flow = createFlow('retry').step('try', fail, { maxAttempts: Infinity, delayMs: 0 }).build();
    flow.execute({}, {}, { observer, signal: stop.signal }).catch(() => {});
    while (attempts < 600) await nextTurn();
  },
};

const alive = {};
for (const [name, use] of Object.entries(uses)) {
  await use();
  alive[name] = await aliveMegabytes();
}
stop.abort();
console.log(JSON.stringify(alive));
