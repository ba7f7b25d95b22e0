// A small service as people write them, which knows nothing of the console. Takes the servers' ports as JSON.
import { createFlow } from '@celom/prose';
import axios from 'axios';
import Fastify from 'fastify';
import OpenAI from 'openai';
import pg from 'pg';
import { z } from 'zod';

const ports = JSON.parse(process.argv[2]);
const deps = {
  pool: new pg.Pool({ connectionString: `postgres://shop:planted-sql-7@127.0.0.1:${ports.postgres}/postgres`, max: 1 }),
  payments: axios.create({
    baseURL: `http://127.0.0.1:${ports.http}`,
    auth: { username: 'shop', password: 'planted-basic-7' },
    headers: { 'X-Api-Key': 'planted-header-7' },
    proxy: false,
  }),
  writer: new OpenAI({ apiKey: 'planted-openai-7', baseURL: `http://127.0.0.1:${ports.http}/ok` }),
};

const Order = z.object({ customerId: z.number(), cents: z.number().positive() });

async function loadCustomer({ input, deps }) {
  const { rows } = await deps.pool.query('select * from customers where id = $1', [input.order.customerId]);
  return { customer: rows[0] };
}

async function charge({ input, state, deps }) {
  const manner = input.order.cents > state.customer.approved_cents ? '422' : 'ok';
  const response = await deps.payments.post(`/${manner}/charges`, {
    cents: input.order.cents,
    token: state.customer.card_token,
  });
  return { chargeId: response.data.id };
}

const writeThanks = ({ deps }) =>
  deps.writer.chat.completions.create({ model: 'small', messages: [{ role: 'user', content: 'Thank them.' }] });

const checkout = createFlow('checkout')
  .validate('checkOrder', ({ input }) => void Order.parse(input.order))
  .step('loadCustomer', loadCustomer)
  .step('charge', charge)
  .step('writeThanks', writeThanks)
  .map((_, state) => ({ chargeId: state.chargeId, thanks: state.choices[0].message.content }))
  .build();

const app = Fastify();
app.post('/orders/:id', ({ body, headers, params }) =>
  checkout.execute({ order: body, headers }, deps, { correlationId: params.id }),
);
console.log(await app.listen({ host: '127.0.0.1', port: 0 }));
