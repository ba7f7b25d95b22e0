import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { checkEvent } from '../../../extension/core/model/schemas.js';
import { inspect } from '../../../extension/core/present/inspection.js';
import { buildTrace } from '../../../extension/core/present/trace.js';
import { shrink } from '../../../observer/src/sinks/otel/shrink.js';
import { encode } from '../../../observer/src/values/encoder.js';
import { policyFor } from '../../../observer/src/values/policy.js';
import { consoleOn } from '../../support/console.js';
import { copyOfShop, savedFile, tempFolder } from '../../support/files.js';
import { runShopWithSpans } from '../../support/telemetry.js';
import { opened } from '../../support/trace-files.js';

const saved = (content: string) => savedFile('traces.json', content);

/** What the OTLP exporter sends, a request a line, as the Collector's file exporter writes it. */
async function exported(shop: string, options: object, env = {}) {
  const lines: string[] = [];
  const server = createServer(
    async (request, response) => (lines.push(await text(request)), response.end('{}')),
  ).listen(0, '127.0.0.1');
  await once(server, 'listening');
  await runShopWithSpans(shop, 'otlp', `http://127.0.0.1:${server.address().port}/v1/traces`, options, env).finally(
    () => server.close(),
  );
  const spans = lines.flatMap((line) => JSON.parse(line).resourceSpans[0].scopeSpans.flatMap((scope) => scope.spans));
  return { lines, spans, text: `${lines.join('\n')}\n` };
}

/** All that the panel shows of an execution, but for ids, times and the app's other spans. */
function shown(traces, callerId: string) {
  const { rows } = buildTrace(traces, callerId);
  return rows
    .filter(({ kind }) => !['span', 'call', 'map'].includes(kind))
    .map(({ ref, depth, name, kind, status, retries }) => {
      const { input, result, state, error } = inspect(traces, ref);
      return {
        depth,
        name,
        kind,
        status,
        retries,
        input,
        result,
        state,
        error: error && [error.name, error.message, error.frames[0], error.causes[0]?.message],
      };
    });
}

describe('OpenTelemetry', function () {
  this.timeout(180_000);

  it('makes spans under the active one, with no values, no socket and no file', async () => {
    const [shop, directory] = [copyOfShop(), tempFolder()];
    const { spans, text: file } = await exported(shop, {}, { PROSE_CONSOLE_DIR: directory });
    const ancestry = (span) =>
      span ? [...ancestry(spans.find(({ spanId }) => spanId === span.parentSpanId)), span.name] : [];
    const named = (name: string) => spans.find((span) => span.name === name);
    assert.deepEqual(ancestry(named('POST /charges')), [
      'POST /orders',
      'process-order',
      'chargePayment',
      'chargePayment attempt',
      'POST /charges',
    ]);
    assert.deepEqual(ancestry(named('loadStock')).slice(2), ['enrich', 'enrich attempt', 'loadStock']);
    assert.deepEqual(ancestry(named('notify-customer')).slice(2), [
      'sendReceipt',
      'sendReceipt attempt',
      'notify-customer',
    ]);
    const attributes = Object.fromEntries(
      named('chargePayment').attributes.map(({ key, value }) => [key, Object.values(value)[0]]),
    );
    assert.deepEqual(
      [attributes['code.file.path'], attributes['code.line.number'], attributes['error.type']],
      [join(shop, 'src/flows/process-order/flow.ts'), 23, 'GatewayError'],
    );
    assert.deepEqual(
      [named('process-order').status, named('chargePayment attempt').events[0].name],
      [{ code: 2, message: 'card declined' }, 'exception'],
    );
    assert.doesNotMatch(file, /beans|4242424242|prose\.(input|result|changes)/);
    assert.deepEqual(readdirSync(directory), []);

    const { traces } = await opened(saved(file), shop);
    const { focus, notes } = buildTrace(traces, 'order-1042');
    assert.deepEqual(
      [inspect(traces, focus).error.message, inspect(traces, focus).state],
      ['card declined', undefined],
    );
    assert.match(notes[0].text, /carry no values/);
  });

  it('shows after a round trip what the live console showed, with other spans under their step', async () => {
    const shop = copyOfShop();
    const live = consoleOn(shop);
    const { text: file, lines } = await exported(
      shop,
      { values: true },
      { ...live.env, NODE_ENV: 'development', NODE_OPTIONS: '--import prose-observer/register' },
    );
    await live.ended(3);
    const { traces, problems } = await opened(saved(file), shop);
    assert.deepEqual([problems, lines.length > 1], [[], true]);
    for (const callerId of ['order-1042', 'order-1041'])
      assert.deepEqual(shown(traces, callerId), shown(live.traces, callerId));
    const { rows, focus } = buildTrace(traces, 'order-1042');
    const at = rows.findIndex(({ name }) => name === 'chargePayment');
    assert.deepEqual(
      rows.slice(at, at + 3).map(({ depth, name }) => `${depth} ${name}`),
      ['1 chargePayment', '2 POST /charges', '3 tcp.connect'],
    );
    assert.deepEqual(inspect(traces, rows[at + 1].ref).result, { 'http.request.method': 'POST' });
    assert.match((await traces.locator.locate({ row: focus })).label, /charge-payment\.ts:6/);
    assert.doesNotMatch(file, /4242424242|from customers/);

    const indented = lines.map((line) => JSON.stringify(JSON.parse(line), undefined, 2)).join('\r\n');
    for (const variant of [
      indented,
      file.replaceAll('"code":2', '"code":"2"'),
      `{"resourceLogs":[]}\n${file}${file}`,
      `${file}${lines[0].slice(0, 99)}`,
    ]) {
      const again = await opened(saved(variant), shop);
      assert.deepEqual([again.problems, shown(again.traces, 'order-1042')], [[], shown(traces, 'order-1042')]);
    }
    await assert.rejects(
      opened(saved(file.replaceAll('prose.span', 'other'))),
      /none is a flow's\. Call instrumentOtel/,
    );
    await assert.rejects(opened(saved(file.replace('"spanId"', '"id"'))), /line 1: its spans are malformed .*spanId/);
  });

  it('bounds any value, and marks what it cuts', () => {
    const values = fc.anything({
      withMap: true,
      withSet: true,
      withDate: true,
      maxKeys: 8,
      maxDepth: 3,
      values: [fc.string({ maxLength: 300, size: 'max' }), fc.integer()],
    });
    fc.assert(
      fc.property(values, (value) => {
        const whole = encode(value, policyFor({}));
        const small = JSON.stringify(shrink(JSON.parse(whole), 500));
        checkEvent({ type: 'flow.output', id: 'e', t: 0, value: JSON.parse(small) });
        return (
          small.length < 1000 &&
          (small === whole || /"\$?more":/.test(small)) &&
          JSON.stringify(shrink(JSON.parse(whole), 1e7)) === whole
        );
      }),
      { seed: 2, numRuns: 300 },
    );
  });
});
