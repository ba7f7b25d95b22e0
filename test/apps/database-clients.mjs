import { drizzle } from 'drizzle-orm/node-postgres';
import { integer, pgTable, text } from 'drizzle-orm/pg-core';
import Redis from 'ioredis';
import knex from 'knex';
import mongoose from 'mongoose';
import pg from 'pg';
import { DataTypes, Sequelize } from 'sequelize';
import { check } from './harness.mjs';

const ONCE = { attempts: 1 };
/** The test's database has a user with this id and token, so inserting either again fails. */
const TAKEN = { id: 1, name: 'Bob', token: 'planted-row-7' };
const users = pgTable('users', { id: integer(), name: text(), token: text() });

const sqlClients = {
  pg(url) {
    const pool = new pg.Pool({ connectionString: url, max: 1 });
    return {
      client: pool,
      select: () => pool.query('select name from users'),
      insert: (row) => pool.query('insert into users (id, name, token) values ($1, $2, $3)', Object.values(row)),
      close: () => pool.end(),
    };
  },
  knex(url) {
    const db = knex({ client: 'pg', connection: url, pool: { min: 0, max: 1 }, log: { warn() {} } });
    return {
      client: db.client.config,
      select: () => db('users').select('name'),
      insert: (row) => db('users').insert(row),
      close: () => db.destroy(),
    };
  },
  drizzle(url) {
    const db = drizzle({ connection: { connectionString: url, max: 1 } });
    return {
      client: db,
      select: () => db.select({ name: users.name }).from(users),
      insert: (row) => db.insert(users).values(row),
      close: () => db.$client.end(),
    };
  },
  sequelize(url) {
    const db = new Sequelize(url, { logging: false, pool: { max: 1 }, retry: { max: 0 } });
    const token = { type: DataTypes.TEXT, validate: { len: [0, 20] } };
    const User = db.define('User', { name: DataTypes.TEXT, token }, { tableName: 'users', timestamps: false });
    return {
      client: db.config,
      select: () => User.findAll({ attributes: ['name'], raw: true }),
      insert: (row) => User.create(row),
      User,
      close: () => db.close(),
    };
  },
};

async function useSql({ postgres, refusingPostgres, closed }) {
  const urlOf = (port, password = 'planted-sql-7') => `postgres://shop:${password}@127.0.0.1:${port}/postgres`;
  for (const [name, open] of Object.entries(sqlClients)) {
    const db = open(urlOf(postgres));
    await check(`${name} select`, db.select, { show: (state) => state.rows ?? state });
    await check(`${name} duplicate`, () => db.insert({ ...TAKEN, id: 2 }));
    await check(`${name} long token`, () => db.insert({ ...TAKEN, token: 'planted-and-far-too-long-7' }), ONCE);
    await check(`${name} null`, ({ input }) => db.insert({ id: 3, name: null, token: input.token }), {
      input: { token: 'planted-input-7' },
    });
    await check(`${name} itself`, () => ({ client: db.client }), { show: Object.keys });
    if (db.User)
      await check('sequelize record', async () => ({ user: await db.User.findByPk(1) }), {
        show: ({ user }) => [user.name, user.changed()],
      });
    await db.close();
    for (const [manner, port] of Object.entries({ 'wrong password': refusingPostgres, refused: closed })) {
      const failing = open(urlOf(port));
      await check(`${name} ${manner}`, failing.select, ONCE);
      await failing.close();
    }
  }
  await check('pg invalid address', () => new pg.Client(urlOf(closed, 'planted/sql-7')).connect(), ONCE);
}

async function useRedis({ redis, closed }) {
  const open = (user, port = redis, protocol) =>
    new Redis(`redis://${user}:planted-redis-7@127.0.0.1:${port}`, {
      lazyConnect: true,
      retryStrategy: () => null,
      enableReadyCheck: false,
      protocol,
    }).on('error', () => {});
  const cache = open('shop');
  await check('ioredis get', async () => ({ count: await cache.get('count') }));
  await check('ioredis hset', () => cache.hset('user:1', 'password', 'planted-field-7'));
  await check('ioredis auth', () => cache.auth('planted-again-7'));
  await check('ioredis itself', () => ({ cache }), { show: Object.keys });
  cache.disconnect();
  for (const [manner, client] of Object.entries({
    'wrong password': open('ann'),
    'wrong password, protocol 2': open('ann', redis, 2),
    'old server': open('ancient'),
    refused: open('shop', closed),
  })) {
    await check(
      `ioredis ${manner}`,
      () =>
        new Promise((resolve, reject) =>
          client
            .once('error', reject)
            .connect()
            .then(resolve, () => {}),
        ),
      ONCE,
    );
    client.disconnect();
  }
}

async function useMongoose({ mongo, closed }) {
  const options = { serverSelectionTimeoutMS: 300, autoCreate: false, autoIndex: false };
  const connection = await mongoose
    .createConnection(`mongodb://127.0.0.1:${mongo}/shop`, { ...options, serverSelectionTimeoutMS: 30_000 })
    .asPromise();
  const line = new mongoose.Schema({ sku: String, qty: Number }, { _id: false });
  const Order = connection.model(
    'Order',
    new mongoose.Schema({ status: String, items: [line], token: { type: String, maxLength: 20 }, pin: Number }),
  );
  const _id = '507f1f77bcf86cd799439012';
  await check('mongoose query', () => Order.find(), { show: (state) => state[0].toObject() });
  await check(
    'mongoose save',
    async () => {
      const order = await Order.findOne();
      order.items[0].qty = 9;
      return { order, changed: order.modifiedPaths(), saved: await order.save() };
    },
    { show: ({ changed }) => changed },
  );
  await check('mongoose duplicate', () => Order.create({ _id, token: 'planted-row-7' }));
  await check('mongoose invalid', () =>
    Order.create({ _id, token: 'planted-and-far-too-long-7', pin: 'planted-pin-7' }),
  );
  await connection.close();
  const addresses = {
    'wrong password': `planted-mongo-7@127.0.0.1:${mongo}`,
    refused: `planted-mongo-7@127.0.0.1:${closed}`,
    'invalid address': 'planted/mongo-7@127.0.0.1',
  };
  for (const [manner, rest] of Object.entries(addresses)) {
    const patience = manner === 'wrong password' ? { serverSelectionTimeoutMS: 30_000 } : {};
    await check(
      `mongoose ${manner}`,
      () => mongoose.createConnection(`mongodb://shop:${rest}/shop`, { ...options, ...patience }).asPromise(),
      ONCE,
    );
  }
}

export async function useDatabaseClients(ports) {
  await useSql(ports);
  await useRedis(ports);
  await useMongoose(ports);
}
