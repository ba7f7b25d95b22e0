// A service on real clients. Each flow is there twice: with its client in `deps`, and with its client imported.
export const SCHEMA = `create table items (sku text primary key, cents int not null, added timestamptz not null default now(), tags jsonb);
  create table orders (id uuid primary key, sku text not null, cents int not null);
  insert into items (sku, cents, tags) values ('mug', 1200, '["kitchen"]'), ('tea', 450, null);`;

const CLIENTS = `import axios from 'axios';
import { drizzle } from 'drizzle-orm/node-postgres';
import { integer, jsonb, pgTable, text, timestamp, uuid } from 'drizzle-orm/pg-core';
import makeKnex from 'knex';
import { Kysely, PostgresDialect } from 'kysely';
import pg from 'pg';
import Stripe from 'stripe';

const connection = { host: '127.0.0.1', port: Number(process.env.PG_PORT), user: 'postgres' };
export const items = pgTable('items', { sku: text(), cents: integer(), added: timestamp({ withTimezone: true }), tags: jsonb() });
export const orders = pgTable('orders', { id: uuid(), sku: text(), cents: integer() });
export const base = 'http://127.0.0.1:' + process.env.HTTP_PORT;
const pool = new pg.Pool({ ...connection, max: 1 });
export const clients = {
  pool,
  drizzle: drizzle(pool),
  kysely: new Kysely<any>({ dialect: new PostgresDialect({ pool }) }),
  knex: makeKnex({ client: 'pg', connection, pool: { min: 0, max: 1 } }),
  fetch: (...args: Parameters<typeof fetch>) => fetch(...args),
  axios: axios.create({ baseURL: base, headers: { authorization: 'Bearer planted-key-7' } }),
  stripe: new Stripe('sk_test_planted7', { host: '127.0.0.1', port: Number(process.env.STRIPE_PORT), protocol: 'http', maxNetworkRetries: 0 }),
};
`;

/** `c` is the clients. An order for `nothing` fails. */
const HANDLERS = {
  pg: `const { rows: [item] } = await c.pool.query('select * from items where sku = $1', [input.sku]);
  if (!item) throw new Error('no such item');
  const client = await c.pool.connect();
  try {
    await client.query('begin');
    await client.query('insert into orders values ($1, $2, $3)', [randomUUID(), item.sku, item.cents * input.qty]);
    await client.query('commit');
  } finally {
    client.release();
  }
  return { item };`,
  drizzle: `const [item] = await c.drizzle.select().from(items).where(eq(items.sku, input.sku)).limit(1);
  if (!item) throw new Error('no such item');
  const saved = await c.drizzle.transaction((tx) => tx.insert(orders).values({ id: randomUUID(), sku: item.sku, cents: item.cents * input.qty }).returning());
  return { item, saved };`,
  kysely: `const item = await c.kysely.selectFrom('items').selectAll().where((eb) => eb('sku', '=', input.sku)).executeTakeFirstOrThrow();
  const saved = await c.kysely.transaction().execute((tx) => tx.insertInto('orders').values({ id: randomUUID(), sku: item.sku, cents: item.cents * input.qty }).returning('id').execute());
  return { item, saved };`,
  knex: `const item = await c.knex('items').where({ sku: input.sku }).first();
  if (!item) throw new Error('no such item');
  const saved = await c.knex.transaction(async (tx) => await tx('orders').insert({ id: randomUUID(), sku: item.sku, cents: item.cents * input.qty }).returning('id'));
  return { item, saved };`,
  fetch: `const response = await c.fetch(base + (input.sku === 'nothing' ? '/422' : '/ok') + '/charges', { method: 'POST', body: JSON.stringify({ cents: 100 * input.qty, at: new Date() }) });
  const body = await response.json();
  if (!response.ok) throw new Error(response.status + ' ' + body.error.message);
  return { body };`,
  axios: `try {
    const { data, status } = await c.axios.post((input.sku === 'nothing' ? '/422' : '/ok') + '/charges', { cents: 100 * input.qty });
    return { data, status };
  } catch (error) {
    if (!axios.isAxiosError(error)) throw error;
    throw new Error('declined: ' + error.response.data.error.message);
  }`,
  stripe: `const charge = await c.stripe.charges.create({ amount: 100 * input.qty, currency: 'eur', metadata: { sku: input.sku } });
  return { chargeId: charge.id };`,
};

export const CLIENT_NAMES = Object.keys(HANDLERS);

export function serviceFiles() {
  const flows = Object.entries(HANDLERS).flatMap(([name, body]) =>
    ['deps', 'import'].map((way) => [
      `${name}-${way}.ts`,
      `import { randomUUID } from 'node:crypto';
import { createFlow } from '@celom/prose';
import axios from 'axios';
import { eq } from 'drizzle-orm';
import { base, clients, items, orders } from './clients.js';

export async function order({ input, deps }: any) {
  const c = ${way === 'deps' ? 'deps' : 'clients'};
  ${body}
}

export const flow = createFlow<any, any>('${name} by ${way}').step('order', order).build();
`,
    ]),
  );
  const main = `import { clients } from './clients.js';
for (const file of ${JSON.stringify(flows.map(([file]) => `./${file}`))}) {
  const { flow } = await import(file);
  for (const [qty, sku] of ['nothing', 'mug', 'tea'].entries())
    await flow.execute({ sku, qty: qty + 1 }, clients, { correlationId: flow.name + ' ' + sku }).then(
      () => console.log(flow.name, sku, 'done'),
      (error) => console.log(flow.name, sku, error.message),
    );
}
await Promise.all([clients.pool.end(), clients.knex.destroy()]);
`;
  return { 'clients.ts': CLIENTS, 'main.ts': main, ...Object.fromEntries(flows) };
}
