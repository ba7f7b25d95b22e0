import type { DatabaseClient, FlowEventPublisher } from '@celom/prose';
import { transaction } from './database.js';
import { Gateway } from './gateway.js';
import { latency } from './time.js';

export type Services = {
  db: DatabaseClient;
  eventPublisher: FlowEventPublisher;
  gateway: Gateway;
  /** Charge ids, by order. */
  paidOrders: Map<string, string>;
  users: Set<string>;
  ledger: { isLocked: boolean };
};

export function createServices(): Services {
  return {
    db: { transaction },
    eventPublisher: { publish: () => latency(4) },
    gateway: new Gateway(),
    paidOrders: new Map(),
    users: new Set(),
    ledger: { isLocked: false },
  };
}
