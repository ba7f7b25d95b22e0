import { ValidationError, type FlowContext } from '@celom/prose';
import { PRODUCTS } from '../../../services/catalog.js';
import type { OrderDeps, OrderInput } from '../types.js';

export function validateOrder({ input }: FlowContext<OrderInput, OrderDeps, Record<string, unknown>>): void {
  const issues = input.items.flatMap(({ sku, qty }, index) => [
    ...(PRODUCTS[sku] ? [] : [{ field: `items[${index}].sku`, message: 'Not in the catalog', value: sku }]),
    ...(qty > 0 ? [] : [{ field: `items[${index}].qty`, message: 'Must be at least 1', value: qty }]),
  ]);
  if (issues.length) throw ValidationError.multiple(issues);
}
