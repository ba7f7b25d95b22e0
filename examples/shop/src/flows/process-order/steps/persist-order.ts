import type { FlowContext } from '@celom/prose';
import type { OrderDeps, OrderInput } from '../types.js';

export function persistOrder(ctx: FlowContext<OrderInput, OrderDeps, { chargeId: string }>): { paidAt: Date } {
  ctx.deps.paidOrders.set(ctx.input.orderId, ctx.state.chargeId);
  return { paidAt: new Date() };
}
