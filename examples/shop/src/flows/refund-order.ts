import { createFlow } from '@celom/prose';
import type { Services } from '../services/index.js';

/** Run durably, so that a refund which fails halfway is resumed and never paid twice. */
export const refundOrder = createFlow<{ orderId: string; reason: string }, Services>('refund-order')
  .step('findCharge', (ctx) => ({ chargeId: ctx.deps.paidOrders.get(ctx.input.orderId) ?? 'ch_unknown' }))
  .step('refundCharge', async (ctx) => ({ refundId: await ctx.deps.gateway.refund(ctx.state.chargeId) }))
  .transaction('bookRefund', (ctx) => {
    if (ctx.deps.ledger.isLocked) throw new Error('the ledger is locked for the daily close');
    return { booked: ctx.state.refundId };
  })
  .build();
