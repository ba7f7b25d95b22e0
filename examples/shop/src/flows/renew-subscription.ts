import { createFlow, type FlowEvent } from '@celom/prose';
import type { Services } from '../services/index.js';

/** A nightly job runs this one, with fewer services than the shop has. */
export const renewSubscription = createFlow<
  { customerId: string; cents: number },
  Partial<Services> & Pick<Services, 'gateway'>
>('renew-subscription')
  .step('chargeRenewal', async ({ input, deps }) => ({
    renewalId: await deps.gateway.renew(input.customerId, input.cents),
  }))
  .withRetry({ maxAttempts: 2, delayMs: 20, stepTimeout: 400 })
  .transaction('extendSubscription', () => ({ isExtended: true }))
  .event(
    'subscriptions',
    ({ state }) => ({ type: 'subscription.renewed', renewalId: state.renewalId }) as unknown as FlowEvent,
    'announceRenewal',
  )
  .build();
