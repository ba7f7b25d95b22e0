import assert from 'node:assert/strict';
import { CLI, copyOfShop, savedFile } from '../support/files.js';
import { run, until } from '../support/processes.js';
import { runShopWithSpans, startJaeger } from '../support/telemetry.js';

describe('Jaeger', function () {
  // The first run installs it.
  this.timeout(600_000);

  it('reads a trace from a real Jaeger, by its address and as a file', async () => {
    const jaeger = await startJaeger();
    const shop = copyOfShop();
    const [id] = await runShopWithSpans(shop, 'zipkin', jaeger.zipkinUrl, { values: true, redactKeys: ['email'] });
    const json = await until(
      async () => (await (await fetch(`${jaeger.url}/api/traces/${id}`)).text()).match(/.*POST \/orders.*/s)?.[0],
    );
    assert.doesNotMatch(json, /example\.com/);
    const show = (source: string) => run(['node', CLI, 'show', '--file', source], shop);
    const { stdout, stderr } = await show(`${jaeger.url}/trace/${id}?uiFind=x`);
    assert.match(
      stdout,
      /^process-order {2}failed.*order-1042[^]*~ cart\.items\[0\]\.qty {2}1 → 3 {2}\(in place\)[^]*2 retries\n {2}✓ POST \/charges[^]*persistOrder +not reached[^]*GatewayError: card declined\n {2}code: "amount_not_approved"\n {2}at post src\/services\/gateway\.ts:\d+/,
      stderr,
    );
    assert.equal((await show(savedFile('traces.json', json))).stdout, stdout);
    assert.match((await show(`${jaeger.url}/trace/${'1'.repeat(32)}`)).stderr, /has no trace with that id/);
    assert.match((await show(`${jaeger.url}/search`)).stderr, /not the address of a Jaeger trace/);
  });
});
