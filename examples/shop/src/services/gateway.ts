import { PROVIDER } from './provider.js';

export interface Card {
  cardNumber: string;
  /** What the customer approved at the checkout. */
  approvedCents: number;
}

export class GatewayError extends Error {
  override name = 'GatewayError';

  constructor(
    message: string,
    readonly code: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

async function post(path: string, payment: object): Promise<string> {
  const response = await fetch(`${PROVIDER}${path}`, {
    method: 'POST',
    headers: { authorization: 'Bearer example-key-of-the-shop', 'content-type': 'application/json' },
    body: JSON.stringify(payment),
  });
  const { id, code, reason } = (await response.json()) as { id: string; code: string; reason: string };
  if (response.status === 422) throw new GatewayError('card declined', code, { cause: new RangeError(reason) });
  if (!response.ok) throw new GatewayError('service unavailable', code);
  return id;
}

/** The shop's client for its payment provider. */
export class Gateway {
  charge({ cardNumber, approvedCents }: Card, cents: number): Promise<string> {
    return post('/charges', { cardNumber, approvedCents, cents });
  }

  renew(customerId: string, cents: number): Promise<string> {
    return post('/renewals', { customerId, cents });
  }

  refund(chargeId: string): Promise<string> {
    return post('/refunds', { chargeId });
  }
}
