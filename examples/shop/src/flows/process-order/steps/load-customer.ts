import type { FlowContext } from '@celom/prose';
import { findCustomer, type Customer } from '../../../services/catalog.js';
import type { OrderDeps, OrderInput } from '../types.js';

type Context = FlowContext<OrderInput, OrderDeps, Record<string, unknown>>;

export async function loadCustomer(ctx: Context): Promise<{ customer: Customer }> {
  return { customer: await findCustomer(ctx.input.customerId) };
}
