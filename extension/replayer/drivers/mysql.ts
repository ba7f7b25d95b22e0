import { EventEmitter } from 'node:events';
import { Socket } from 'node:net';
import type { Patches } from '../patches.js';
import { callbackIn, columnsOf, verbOf, type Outside, type Reply } from './outside.js';

interface Options {
  sql?: string;
  values?: unknown;
  rowsAsArray?: boolean;
  nestTables?: unknown;
}

interface Connection {
  connectTimeout?: NodeJS.Timeout;
}

type Class = { prototype?: object; name?: string };

function resultOf(reply: Reply, statement: string, { rowsAsArray }: Options): [result: unknown, fields: unknown] {
  const { rows, rowCount = 0, insertId = 0 } = reply;
  if (!rows && !/^(?:SELECT|SHOW|DESCRIBE|EXPLAIN)$/.test(verbOf(statement)))
    return [
      {
        fieldCount: 0,
        affectedRows: rowCount,
        insertId,
        info: '',
        serverStatus: 2,
        warningStatus: 0,
        changedRows: verbOf(statement) === 'UPDATE' ? rowCount : 0,
      },
      undefined,
    ];
  return [
    (rowsAsArray ? rows?.map((row) => Object.values(row)) : rows) ?? [],
    columnsOf(reply).map((name) => ({ name })),
  ];
}

function query(outside: Outside, self: Connection, args: unknown[]): EventEmitter {
  const options = typeof args[0] === 'string' ? { sql: args[0] } : (args[0] as Options);
  const callback = callbackIn(args) ?? outside.refuse('takes rows from a stream, and those are not recorded');
  const { sql: statement = '' } = options;
  const parameters = (typeof args[1] === 'function' ? undefined : args[1]) ?? options.values;
  clearTimeout(self.connectTimeout);
  outside.ask({ protocol: 'sql', driver: 'mysql2', statement, parameters }).then((reply) => {
    const results = reply.results?.map((each, at) => resultOf(each, statement.split(';')[at] ?? '', options));
    callback(
      null,
      ...(results
        ? [results.map(([result]) => result), results.map(([, fields]) => fields)]
        : resultOf(reply, statement, options)),
    );
  }, callback);
  return new EventEmitter();
}

/** Its promise wrappers call the classes that are replaced here. */
export function standInForMysql({ prototype, name = '' }: Class, outside: Outside, patches: Patches): void {
  if (!prototype || name.startsWith('Promise')) return;
  function send(this: Connection, ...args: unknown[]): EventEmitter {
    return query(outside, this, args);
  }
  function succeed(this: Connection & EventEmitter, ...args: unknown[]): void {
    clearTimeout(this.connectTimeout);
    process.nextTick(() => callbackIn(args)?.(null));
  }
  patches.setAll(prototype, { query: send, execute: send });
  if (name.endsWith('Pool'))
    return patches.wrap(prototype, 'getConnection', (get, args, pool) => {
      // As with any pool here, there is no limit.
      (pool as { config: { connectionLimit: number } }).config.connectionLimit = 0;
      return get(...args);
    });
  patches.setAll(prototype, {
    connect: succeed,
    ping: succeed,
    end: succeed,
    prepare: () => outside.refuse('uses a prepared statement of mysql2, and those are not recorded'),
    // The constructor adds the handshake, whose end tells the app that it is connected.
    addCommand(this: Connection & EventEmitter, command: unknown) {
      process.nextTick(() => (clearTimeout(this.connectTimeout), this.emit('connect', {})));
      return command;
    },
  });
  patches.wrap(Socket.prototype, 'connect', (connect, args, socket) =>
    /[\\/]mysql2[\\/]/.test(new Error().stack ?? '') ? socket : connect(...args),
  );
}
