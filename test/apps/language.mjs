// What the language and Node let an app notice about the code around it. Takes the name of one of these programs.
import { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { createFlow } from '@celom/prose';
import { check, observer, print, printFrames } from './harness.mjs';

const flowOf = (name, handler) => createFlow(name).step('only', handler).build();
const fail = (message) => {
  throw new Error(message);
};

async function promises() {
  let requests = 0;
  class Reply extends Promise {
    constructor(pending) {
      super((resolve) => resolve(null));
      this.pending = pending;
    }
    then(onValue, onError) {
      return this.pending.then(onValue, onError);
    }
  }
  const thenables = {
    subclass: () => new Reply(Promise.resolve({ answer: ++requests })),
    query: () => ({ then: (resolve) => resolve({ answer: ++requests }) }),
    function: () => Object.assign(() => {}, { then: (resolve) => resolve({ answer: ++requests }) }),
    proxy: () =>
      new Proxy({}, { get: (_, key) => (key === 'then' ? (resolve) => resolve({ answer: ++requests }) : undefined) }),
    'throwing then': () => ({ then: () => fail(`then ${++requests}`) }),
  };
  const deps = { db: { transaction: (work) => work({}) }, eventPublisher: { publish() {} } };
  for (const [name, handler] of Object.entries(thenables)) {
    const flow = createFlow(name)
      .validate('check', handler)
      .step('step', handler)
      .transaction('save', handler)
      .parallel('both', 'shallow', handler, handler)
      .event('channel', handler)
      .build();
    print(name, [await flow.execute({}, deps, { observer }).catch(String), requests]);
  }
  const neverAwaited = createFlow('never awaited')
    .parallel('both', 'shallow', thenables.query, () => fail('at once'))
    .build();
  print('never awaited', [await neverAwaited.execute({}, {}, { observer }).catch(String), await sleep(5), requests]);
}

async function options() {
  class Options {
    #ms = 20;
    reads = 0;
    observer = observer;
    get timeout() {
      return this.#ms;
    }
    get correlationId() {
      return `read ${++this.reads}`;
    }
  }
  const slow = flowOf('slow', ({ meta }) => (print('id', meta.correlationId), sleep(200)));
  print('getters', await slow.execute({}, {}, new Options()).catch(({ name }) => name));
  print(
    'inherited',
    await flowOf('soft', () => fail('no')).execute({}, {}, Object.create({ throwOnError: false, observer })),
  );
  print('frozen', await flowOf('frozen', () => ({ a: 1 })).execute({}, {}, Object.freeze({ observer })));
  print('none', await flowOf('none', () => ({ a: 1 })).execute({}, {}));
}

async function errors() {
  function inner() {
    throw new Error('inner');
  }
  function charge() {
    inner();
  }
  const controller = (flow) => flow.execute({}, {}, { observer });
  const route = (flow) => controller(flow);
  // After a timer, Node adds frames of its own whenever another timer happens to be due too.
  await new Promise(setImmediate);
  await route(flowOf('first', charge)).catch((error) => printFrames('first', error));
  await route(createFlow('branch').parallel('both', 'shallow', charge).build()).catch((error) =>
    printFrames('branch', error),
  );
  await route(
    createFlow('guarded')
      .stepIf('never', charge, () => ({}))
      .build(),
  ).catch((error) => printFrames('condition', error));
  await route(flowOf('outer', () => controller(flowOf('child', charge)))).catch((error) => printFrames('child', error));
  await check('after an await', async () => (await new Promise(setImmediate), inner()));

  const error = await route(flowOf('later', charge)).catch((thrown) => thrown);
  error.message = `order 7: ${error.message}`;
  print('later', [
    error.stack.split('\n')[0],
    Reflect.ownKeys(error),
    Error.stackTraceLimit,
    Error.prepareStackTrace?.name,
  ]);

  await route(flowOf('limit', () => void (Error.stackTraceLimit = 50)));
  print('limit', Error.stackTraceLimit);
}

async function logging() {
  const { log } = console;
  console.log = (...parts) => (log(...parts), 'written');
  await check('patched', () => ({ returned: console.log('hello') }));
  await check('promise', () => void console.log(Promise.resolve(1), { nested: [sleep(1)] }));
  console.log(inspect(Promise.resolve('outside')));
  const storage = new AsyncLocalStorage();
  await storage.run('mine', () => check('context', async () => (await sleep(1), { store: storage.getStore() })));
}

const programs = {
  async all() {
    await logging();
    await promises();
    await options();
    await errors();
  },
  /** Prose never waits for the first branch, so its rejection ends the process. */
  async 'lost rejection'() {
    process.on('unhandledRejection', ({ message }) => (print('unhandled', message), process.exit(1)));
    const flow = createFlow('both')
      .parallel(
        'both',
        'shallow',
        async () => (await sleep(5), fail('first')),
        () => fail('second'),
      )
      .build();
    print('flow', await flow.execute({}, {}, { observer }).catch(String));
    const handled = sleep(1).then(() => fail('handled by the app'));
    handled.catch(() => {});
    await createFlow('handled')
      .parallel(
        'both',
        'shallow',
        () => handled,
        () => fail('second'),
      )
      .build()
      .execute({}, {}, { observer })
      .catch(() => {});
  },
};
await programs[process.argv[2]]();
