// The process that replays. It takes orders from the console or, under a debugger, one order from a file.
import './world/install-clock.js';
import { readFileSync } from 'node:fs';
import type { Order, Report } from '../core/features/replay/messages.js';
import { unavailable } from '../core/model/replay.js';
import { messageOf } from '../core/support/log.js';
import { Engine } from './engine.js';
import { parseJson } from './json.js';

// The guards take these away from the app's code.
const send = process.send?.bind(process);
const exit = (process as unknown as { reallyExit(code: number): never }).reallyExit.bind(process);
const [orderFile] = process.argv.splice(2);

const report = (message: Report): void => void send?.(message);
let queue = Promise.resolve();

async function carryOut({ program, job }: Order): Promise<void> {
  try {
    if (program) engine.use(program);
    report({ type: 'done', ...(await engine.carryOut(job)) });
  } catch (error) {
    report({
      type: 'done',
      result: unavailable(`The replay itself failed (${messageOf(error)}). Please report this.`),
    });
  }
}

process.on('uncaughtException', (error) => engine.noteUncaught(error));
// A request that is stopped rejects, and a step need not have been waiting for it.
process.on('unhandledRejection', () => {});
if (orderFile === undefined) {
  process.on('message', (order: Order) => void (queue = queue.then(() => carryOut(order))));
  process.on('disconnect', () => exit(0));
}
const engine = new Engine(() => report({ type: 'loaded' }));

if (orderFile !== undefined) {
  const { program, job } = parseJson(readFileSync(orderFile, 'utf8')) as Order;
  engine.use(program!);
  void engine.carryOut(job).then(({ result, lines }) => {
    console.log(result.problem ?? lines?.caveat ?? 'The replay has ended.');
    exit(0);
  });
}
