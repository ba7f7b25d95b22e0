import type { Card } from '../../services/gateway.js';

export type { Services as OrderDeps } from '../../services/index.js';

export type OrderInput = {
  orderId: string;
  customerId: string;
  items: { sku: string; qty: number }[];
  coupon?: string;
  card: Card;
};

export type CartItem = { sku: string; name: string; qty: number; cents: number };

export type Cart = { items: CartItem[] };
