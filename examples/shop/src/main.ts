import { setTimeout } from 'node:timers/promises';
import { MemoryDurabilityStore } from '@celom/prose';
import { provideRerunDeps } from 'prose-observer';
import { onboardUser } from './flows/onboard-user.js';
import { processOrder } from './flows/process-order/flow.js';
import type { OrderInput } from './flows/process-order/types.js';
import { refundOrder } from './flows/refund-order.js';
import { renewSubscription } from './flows/renew-subscription.js';
import { statement } from './flows/statement.js';
import { observer } from './observer.js';
import { PRODUCTS } from './services/catalog.js';
import { createServices } from './services/index.js';
import { startDatabase } from './services/start-database.js';

// As `prose-console run --replayable` does. With this, a replay can also check the steps that use `ctx.deps`.
process.env.PROSE_CONSOLE_REPLAYABLE ??= 'on';

const services = createServices();
const store = new MemoryDurabilityStore();
// Optional. After a restart, a rerun gets fresh services, to which its order is not yet paid.
provideRerunDeps(createServices);

async function report(name: string, work: Promise<unknown>): Promise<void> {
  console.log(
    name,
    await work.then(
      () => 'done',
      (error: Error) => `failed: ${error.message}`,
    ),
  );
}

function order(number: number, quantities: Record<string, number>, coupon?: string): Promise<void> {
  const items = Object.entries(quantities).map(([sku, qty]) => ({ sku, qty }));
  const approvedCents = items.reduce((sum, { sku, qty }) => sum + qty * (PRODUCTS[sku]?.cents ?? 0), 0);
  const input: OrderInput = {
    orderId: String(number),
    customerId: `c${number % 10}`,
    items,
    coupon,
    card: { cardNumber: '4242424242424242', approvedCents },
  };
  return report(
    `order-${number}`,
    processOrder.execute(input, services, { observer, correlationId: `order-${number}` }),
  );
}

function signUp(name: string, password: string, wantsNews: boolean): Promise<void> {
  const input = { email: `${name}@example.com`, password, wantsNews };
  return report(name, onboardUser.execute(input, services, { observer, correlationId: name }));
}

function refund(number: number, reason: string): Promise<void> {
  const runId = `refund-${number}`;
  return report(
    runId,
    refundOrder.execute({ orderId: String(number), reason }, services, { observer, durability: { store, runId } }),
  );
}

function renew(customerId: string): Promise<void> {
  const correlationId = `renewal-${customerId}`;
  const { gateway, eventPublisher } = services;
  const options = { observer, correlationId, errorHandling: { throwOnMissingDatabase: false } };
  return report(
    correlationId,
    renewSubscription.execute({ customerId, cents: 2900 }, { gateway, eventPublisher }, options),
  );
}

await startDatabase();
await order(1037, { beans: 2 });
await Promise.all([
  order(1038, { mug: 1, beans: 1 }),
  order(1039, { filters: 4 }, 'WELCOME'),
  signUp('signup-1', 'a long passphrase', true),
]);
await Promise.all([
  order(1038, { mug: 1, beans: 1 }),
  order(1040, { teapot: 1, mug: 0 }),
  signUp('signup-2', 'short', false),
]);
await order(1041, { mug: 2, filters: 1, beans: 1 });
services.ledger.isLocked = true;
await refund(1037, 'late');
services.ledger.isLocked = false;
await refund(1037, 'damaged');
await report(
  'statement-c3',
  statement.execute({ customerId: 'c3' }, services, { observer, correlationId: 'statement-c3' }),
);
await renew('c5');
await order(1042, { mug: 2, filters: 1, beans: 1 }, 'THREE-FOR-ONE');

for (let number = 1043; !process.argv.includes('--once'); number++) {
  await setTimeout(4000);
  await order(number, { mug: 1 + (number % 3), beans: 1 }, number % 12 === 0 ? 'THREE-FOR-ONE' : undefined);
  if (number % 4 === 0) await signUp(`signup-${number}`, 'a long passphrase', number % 8 === 0);
}
