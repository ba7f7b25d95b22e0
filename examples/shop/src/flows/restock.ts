import { createFlow } from '@celom/prose';
import { countStock } from '../services/catalog.js';
import type { Services } from '../services/index.js';

/** Nothing runs this one. The console knows it from its source. */
export const restock = createFlow<{ sku: string }, Services>('restock')
  .step('count', async (ctx) => ({ onHand: (await countStock([ctx.input.sku])).get(ctx.input.sku) ?? 0 }))
  .breakIf((ctx) => ctx.state.onHand >= 20)
  .event('suppliers', (ctx) => ({ eventType: 'stock.low', sku: ctx.input.sku, onHand: ctx.state.onHand }), 'reorder')
  .build();
