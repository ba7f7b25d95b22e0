import type { FlowContext } from '@celom/prose';
import { observer } from '../../../observer.js';
import type { Customer } from '../../../services/catalog.js';
import { notifyCustomer } from '../../notify-customer.js';
import type { OrderDeps, OrderInput } from '../types.js';

type Context = FlowContext<OrderInput, OrderDeps, { customer: Customer; totalCents: number }>;

export async function sendReceipt({ state, deps, meta }: Context): Promise<{ receiptId: string }> {
  const message = { to: state.customer.email, text: `We charged you ${(state.totalCents / 100).toFixed(2)}.` };
  const { messageId } = await notifyCustomer.execute(message, deps, { observer, correlationId: meta.correlationId });
  return { receiptId: messageId };
}
