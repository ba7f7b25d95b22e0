import { createFlow } from '@celom/prose';
import { applyCoupon } from './steps/apply-coupon.js';
import { buildCart } from './steps/build-cart.js';
import { chargePayment } from './steps/charge-payment.js';
import { loadCustomer } from './steps/load-customer.js';
import { loadStock } from './steps/load-stock.js';
import { persistOrder } from './steps/persist-order.js';
import { priceOrder } from './steps/price-order.js';
import { sendReceipt } from './steps/send-receipt.js';
import { validateOrder } from './steps/validate-order.js';
import type { OrderDeps, OrderInput } from './types.js';

export const processOrder = createFlow<OrderInput, OrderDeps>('process-order')
  .validate('validateOrder', validateOrder)
  .breakIf(
    (ctx) => ctx.deps.paidOrders.has(ctx.input.orderId),
    () => ({ alreadyPaid: true }),
  )
  .step('buildCart', buildCart)
  .parallel('enrich', 'shallow', loadCustomer, loadStock)
  .stepIf('applyCoupon', (ctx) => ctx.input.coupon !== undefined, applyCoupon)
  .step('priceOrder', priceOrder)
  .step('chargePayment', chargePayment)
  .withRetry({ maxAttempts: 3, delayMs: 120, backoffMultiplier: 2 })
  .transaction('persistOrder', persistOrder)
  .event('orders', (ctx) => ({ eventType: 'order.paid', totalCents: ctx.state.totalCents }), 'announceOrder')
  .step('sendReceipt', sendReceipt)
  .map((input, state) => ({ orderId: input.orderId, chargeId: state.chargeId }))
  .build();
