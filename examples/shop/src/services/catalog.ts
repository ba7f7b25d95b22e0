import { pool } from './database.js';

export interface Product {
  name: string;
  cents: number;
}

export interface Customer {
  id: string;
  email: string;
  tier: 'standard' | 'gold';
  since: Date;
}

export const PRODUCTS: Record<string, Product | undefined> = {
  mug: { name: 'Stoneware mug', cents: 1200 },
  filters: { name: 'Paper filters', cents: 450 },
  beans: { name: 'House blend, 250 g', cents: 1610 },
};

export async function findCustomer(id: string): Promise<Customer> {
  const { rows } = await pool.query<Customer>('select id, email, tier, since from customers where id = $1', [id]);
  return rows[0]!;
}

export async function countStock(skus: string[]): Promise<Map<string, number>> {
  const { rows } = await pool.query<{ sku: string; on_hand: number }>('select * from stock where sku = any($1)', [
    skus,
  ]);
  return new Map(rows.map((row) => [row.sku, row.on_hand]));
}
