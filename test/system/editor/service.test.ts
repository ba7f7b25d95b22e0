import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { screenshot } from '../../support/browser.js';
import { APPS, textUnder } from '../../support/comparison.js';
import { CLI } from '../../support/files.js';
import { until } from '../../support/processes.js';
import { afterThisTest } from '../../support/root-hooks.js';
import { startHttp } from '../../support/servers/http.js';
import { startPostgres } from '../../support/servers/postgres.js';
import { leakOf } from '../../support/values.js';
import { sharedWindow } from './support/shared-window.js';

const SCHEMA = `create table customers (id int primary key, approved_cents int, card_token text);
  insert into customers values (1, 5000, 'planted-row-7');`;
const ORDERS = {
  'order-1': { customerId: 1, cents: 1200 },
  'order-2': { customerId: 1, cents: 7680 },
  'order-3': { customerId: 1, cents: 0 },
};

describe('a Fastify service on real libraries, in a real editor', function () {
  this.timeout(180_000);
  const { editor, panel, shop } = sharedWindow({ 'service.mjs': readFileSync(join(APPS, 'service.mjs'), 'utf8') });

  async function responsesOf(command: string[]) {
    const service = shop.spawn(command);
    const [url] = await service.printed(/http:\S+/, 60_000);
    const responses = [];
    for (const [id, order] of Object.entries(ORDERS)) {
      const headers = { 'content-type': 'application/json', authorization: 'Bearer planted-caller-7' };
      const response = await fetch(`${url}/orders/${id}`, { method: 'POST', headers, body: JSON.stringify(order) });
      responses.push([response.status, await response.text()]);
    }
    return { responses, service };
  }

  it('answers as it does untraced, leads from its failure to the cause and the line, and stores no credential', async () => {
    const servers = { http: await startHttp([]), postgres: await startPostgres(SCHEMA) };
    afterThisTest(() => Promise.all([servers.http.close(), servers.postgres.close()]));
    const command = [
      'node',
      'service.mjs',
      JSON.stringify({ http: servers.http.port, postgres: servers.postgres.port }),
    ];
    const untraced = await responsesOf(command);
    await untraced.service.stop();
    const traced = await responsesOf(['node', CLI, 'run', '--', ...command]);
    assert.deepEqual(
      untraced.responses.map(([status]) => status),
      [200, 422, 500],
    );
    assert.deepEqual(traced.responses, untraced.responses);

    await editor.item(/^checkout.*3 runs/).waitFor();
    await editor.expand(/^checkout/);
    await editor.item(/^order-3/).click();
    await panel.inspector
      .getByRole('list', { name: 'Validation issues' })
      .getByText(/cents Too small/)
      .waitFor();
    await panel.check('service-zod');
    await editor.item(/^order-2, failed/).click();
    await panel.inspector.getByText('AxiosError: Request failed with status code 422').waitFor();
    await panel.inspector
      .getByText(/over the approved amount/)
      .first()
      .waitFor();
    await panel.check('service-failure');
    await panel.inspector
      .getByRole('button', { name: /service\.mjs:\d+/ })
      .nth(1)
      .click();
    const [file, place] = shop.placeOf('service.mjs', 'await deps.payments.post');
    await editor.cursorAt(file, place);
    await screenshot(editor.page, 'service-line');

    await traced.service.stop();
    const stored = await until(() => {
      const text = textUnder(editor.env.PROSE_CONSOLE_DIR);
      return text.includes('order-3') && text;
    });
    assert.match(stored, /over the approved amount/);
    assert.equal(leakOf('planted-', stored), undefined);
  });
});
