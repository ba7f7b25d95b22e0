import { createFlow } from '@celom/prose';
import { pool } from '../services/database.js';
import type { Services } from '../services/index.js';

export const statement = createFlow<{ customerId: string }, Services>('statement')
  .step('loadOrders', async ({ input }) => {
    const orders = await pool.query<{ id: string }>('select id, charge_id from orders where customer_id = $1', [
      input.customerId,
    ]);
    let totalCents = 0;
    for (const { id } of orders.rows) {
      const items = await pool.query<{ cents: number }>('select sku, cents from order_items where order_id = $1', [id]);
      for (const { cents } of items.rows) totalCents += cents;
    }
    return { orderCount: orders.rows.length, totalCents };
  })
  .build();
