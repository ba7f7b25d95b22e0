import type { FlowContext } from '@celom/prose';
import type { PoolClient } from 'pg';
import type { OrderDeps, OrderInput } from '../types.js';

type Context = FlowContext<OrderInput, OrderDeps, { chargeId: string }>;

export async function persistOrder({ input, deps, state }: Context, tx: unknown): Promise<{ paidAt: Date }> {
  await (tx as PoolClient).query('insert into orders (id, customer_id, charge_id) values ($1, $2, $3)', [
    input.orderId,
    input.customerId,
    state.chargeId,
  ]);
  deps.paidOrders.set(input.orderId, state.chargeId);
  return { paidAt: new Date() };
}
