import assert from 'node:assert/strict';
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { copyOfShop, ROOT } from '../../support/files.js';
import { edit, record, replay } from '../../support/replay.js';
import { opened } from '../../support/trace-files.js';

describe('a replay', function () {
  this.timeout(300_000);

  it('never calls an order of the example the same that a random edit makes end otherwise, or ask for something else', async () => {
    const folder = copyOfShop();
    const steps = 'src/flows/process-order/steps';
    const SWAPS = {
      '*': '+',
      '+': '-',
      '===': '!==',
      '!==': '===',
      '||': '&&',
      '<': '<=',
      '0': '1',
      '1': '2',
      '3': '2',
    };
    const edits = readdirSync(join(folder, steps)).flatMap((name) => {
      const text = readFileSync(join(folder, steps, name), 'utf8');
      const code = text.indexOf('\nexport');
      return [...text.matchAll(/(?<= )(?:[*+<]|[=!]==|\|\||[013]\b)(?=[ ,;)])/g)]
        .filter(({ index }) => index > code)
        .map(({ 0: token, index }) => ({
          name,
          from: text.slice(index),
          to: SWAPS[token] + text.slice(index + token.length),
        }));
    });
    const runLive = async () => {
      const { file } = await record(folder, ['--import', 'tsx', 'src/main.ts', '--once']);
      const { store } = (await opened(file)).traces;
      const orders = store
        .flows()
        .get('process-order')
        .map(({ id }) => store.execution(id));
      // The provider numbers its charges, and the port is any free one.
      const truthOf = ({ status, outcome, attempts }) =>
        JSON.stringify([
          status,
          outcome.error?.message,
          attempts.flatMap(({ calls = [] }) => calls.map(({ request }) => request?.body ?? request?.parameters)),
        ]).replace(/ch_\w+/g, '');
      return { file, orders: orders.map((order) => ({ id: order.id, truth: truthOf(order) })) };
    };
    const original = await runLive();
    let differing = 0;
    for (const { name, from, to } of fc.sample(fc.shuffledSubarray(edits, { minLength: 5, maxLength: 5 }), {
      seed: 5,
      numRuns: 1,
    })[0]) {
      edit(folder, `${steps}/${name}`, from, to);
      // Later orders may differ only because this one left the services otherwise.
      const { orders } = await runLive();
      const first = original.orders.find(({ truth }, at) => truth !== orders[at].truth);
      const { results } = await replay(folder, original.file);
      if (first)
        assert.match(
          results.find(({ id }) => id === first.id).verdict,
          /changed|partial/,
          `${name}: ${to.slice(0, 40)}`,
        );
      differing += Number(Boolean(first));
      cpSync(join(ROOT, 'examples/shop', steps), join(folder, steps), { recursive: true });
    }
    assert.ok(differing >= 2, `Only ${differing} edits made a difference.`);
  });
});
