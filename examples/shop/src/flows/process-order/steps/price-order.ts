import type { FlowContext } from '@celom/prose';
import type { Customer } from '../../../services/catalog.js';
import type { Cart, OrderDeps, OrderInput } from '../types.js';

type Context = FlowContext<OrderInput, OrderDeps, { cart: Cart; customer: Customer }>;

export function priceOrder({ state }: Context): { totalCents: number } {
  const cents = state.cart.items.reduce((sum, item) => sum + item.qty * item.cents, 0);
  return { totalCents: state.customer.tier === 'gold' ? Math.round(cents * 0.9) : cents };
}
