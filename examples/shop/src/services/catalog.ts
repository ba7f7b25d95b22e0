import { latency } from './time.js';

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
  await latency(30);
  return {
    id,
    email: `${id}@example.com`,
    tier: id.endsWith('7') ? 'gold' : 'standard',
    since: new Date('2024-03-09'),
  };
}

export async function countStock(skus: string[]): Promise<Map<string, number>> {
  await latency(85);
  return new Map(skus.map((sku) => [sku, 40 + sku.length]));
}
