import type { FlowContext } from '@celom/prose';
import type { OrderDeps, OrderInput } from '../types.js';

type Context = FlowContext<OrderInput, OrderDeps, { totalCents: number }>;

export async function chargePayment(ctx: Context): Promise<{ chargeId: string }> {
  console.log('charging', ctx.input.orderId, { cents: ctx.state.totalCents });
  const chargeId = await ctx.deps.gateway.charge(ctx.input.card, ctx.state.totalCents);
  return { chargeId };
}
