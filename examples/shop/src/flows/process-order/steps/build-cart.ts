import type { FlowContext } from '@celom/prose';
import { PRODUCTS } from '../../../services/catalog.js';
import type { Cart, OrderDeps, OrderInput } from '../types.js';

export function buildCart(ctx: FlowContext<OrderInput, OrderDeps, Record<string, unknown>>): { cart: Cart } {
  return { cart: { items: ctx.input.items.map(({ sku, qty }) => ({ sku, qty, ...PRODUCTS[sku]! })) } };
}
