import type { EventEmitter } from 'node:events';
import type { Patches } from '../patches.js';
import { answering, callbackIn, columnsOf, verbOf, type NodeCallback, type Outside, type Reply } from './outside.js';

interface Config {
  text?: string;
  name?: string;
  values?: unknown;
  rowMode?: string;
  callback?: NodeCallback;
  submit?: unknown;
}

function resultOf(reply: Reply, statement: string, { rowMode }: Config): object {
  const { rows = [], rowCount = null, command = verbOf(statement) } = reply;
  const fields = columnsOf(reply).map((name) => ({ name }));
  return {
    command,
    rowCount,
    oid: null,
    rows: rowMode === 'array' ? rows.map((row) => Object.values(row)) : rows,
    fields,
  };
}

function query(outside: Outside, args: unknown[]): unknown {
  const config = typeof args[0] === 'string' ? { text: args[0] } : (args[0] as Config);
  if (config.submit) outside.refuse('takes rows from a cursor or a stream, and those are not recorded');
  const statement = config.text ?? config.name ?? '';
  const parameters = Array.isArray(args[1]) ? args[1] : config.values;
  const answer = outside
    .ask({ protocol: 'sql', driver: 'pg', statement, parameters })
    .then(
      (reply) =>
        reply.results?.map((each, at) => resultOf(each, statement.split(';')[at] ?? '', config)) ??
        resultOf(reply, statement, config),
    );
  return answering(answer, callbackIn(args) ?? config.callback);
}

export function standInForPgClient({ prototype }: { prototype: object }, outside: Outside, patches: Patches): void {
  patches.setAll(prototype, {
    query: (...args: unknown[]) => query(outside, args),
    connect(this: object, ...args: unknown[]) {
      return answering(Promise.resolve(this), callbackIn(args));
    },
    end(this: EventEmitter, ...args: unknown[]) {
      return answering(Promise.resolve(void this.emit('end')), callbackIn(args));
    },
    ref() {},
    unref() {},
  });
}

/** A pool's query was recorded with its wait for a connection, and must not wait a second time. */
export function standInForPgPool({ prototype }: { prototype: object }, outside: Outside, patches: Patches): void {
  patches.setAll(prototype, { query: (...args: unknown[]) => query(outside, args), _isFull: () => false });
}
