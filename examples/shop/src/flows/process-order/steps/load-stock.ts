import type { FlowContext } from '@celom/prose';
import { countStock } from '../../../services/catalog.js';
import type { Cart, OrderDeps, OrderInput } from '../types.js';

type Context = FlowContext<OrderInput, OrderDeps, { cart: Cart }>;

export async function loadStock(ctx: Context): Promise<{ stock: Map<string, number> }> {
  return { stock: await countStock(ctx.state.cart.items.map((item) => item.sku)) };
}
