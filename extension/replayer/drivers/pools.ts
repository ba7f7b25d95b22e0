// A run that is stopped never gives its connections back, and the next run on the same modules must not wait for them.
// So no pool has a limit here. Answers still come in their recorded order.
import type { Patches } from '../patches.js';

const POOL_FILE = /node_modules[\\/](?:tarn[\\/]dist|sequelize-pool[\\/]lib)[\\/]Pool\.js$/;

export function liftPoolLimits(file: string, exports: unknown, patches: Patches): void {
  const Pool = POOL_FILE.test(file) && (exports as { Pool?: { prototype: object } }).Pool;
  if (!Pool) return;
  // Knex's pool, and then Sequelize's.
  patches.wrap(Pool.prototype, 'acquire', (acquire, args, pool) => {
    Object.assign(pool as object, { max: Infinity, _factory: unlimited((pool as { _factory?: object })._factory) });
    return acquire(...args);
  });
}

const unlimited = (factory: object | undefined): object | undefined =>
  factory && Object.assign(factory, { max: Infinity });
