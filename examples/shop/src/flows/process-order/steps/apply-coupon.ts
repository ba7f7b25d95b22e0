import type { FlowContext } from '@celom/prose';
import type { Cart, OrderDeps, OrderInput } from '../types.js';

type Context = FlowContext<OrderInput, OrderDeps, { cart: Cart }>;

/** THREE-FOR-ONE sends two free bags with every bag of beans. */
export function applyCoupon(ctx: Context): { bagsToShip: number } {
  const beans = ctx.state.cart.items.find((item) => item.sku === 'beans');
  if (!beans || ctx.input.coupon !== 'THREE-FOR-ONE') return { bagsToShip: beans?.qty ?? 0 };
  return { bagsToShip: (beans.qty *= 3) };
}
