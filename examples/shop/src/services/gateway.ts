import { latency } from './time.js';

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

/** A payment provider that, like a real one, is sometimes briefly down. */
export class Gateway {
  private calls = 0;

  async charge(card: Card, cents: number): Promise<string> {
    await latency(70);
    if (cents > card.approvedCents) {
      const cause = new RangeError(`${cents} cents is more than the ${card.approvedCents} that were approved`);
      throw new GatewayError('card declined', 'amount_not_approved', { cause });
    }
    if (++this.calls % 7 === 1) throw new GatewayError('service unavailable', 'try_again');
    return `ch_${this.calls}`;
  }

  async refund(chargeId: string): Promise<string> {
    await latency(60);
    return chargeId.replace('ch_', 're_');
  }
}
