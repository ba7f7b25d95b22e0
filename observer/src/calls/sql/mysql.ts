import { errorMonitor, type EventEmitter } from 'node:events';
import { quietly } from '../../shared/quietly.js';
import { Call } from '../call.js';
import { currentAttempt, keepingScope, passOn, unrecorded, type Method } from '../hosts.js';
import { wrapMethod } from '../wrap.js';
import { responseOf, responsesOf, startStatement, streamed, type Rows } from './statement.js';

type Fields = { name: string }[] | undefined;
type Class = { prototype?: object; name?: string };

/** A statement that returns no rows gives a header instead. */
function rowsOf(result: unknown, fields: Fields): Rows {
  if (Array.isArray(result)) return { rows: result, columns: () => (fields ?? []).map(({ name }) => name) };
  const { affectedRows, insertId } = (result ?? {}) as { affectedRows?: number; insertId?: number };
  return { rowCount: affectedRows, insertId };
}

function describe(call: Call, result: unknown, fields: Fields | Fields[]): object {
  const isSeveral =
    Array.isArray(result) && (fields ?? [undefined]).some((each) => each === undefined || Array.isArray(each));
  if (!isSeveral) return responseOf(call, rowsOf(result, fields as Fields));
  return responsesOf(
    call,
    result.map((each, at) => rowsOf(each, (fields as Fields[] | undefined)?.[at])),
  );
}

function begin(wrapper: (...args: never[]) => unknown, [first, second]: unknown[]): Call | undefined {
  const call = first ? Call.open(wrapper) : undefined;
  const { sql, values } =
    typeof first === 'string'
      ? { sql: first, values: undefined }
      : ((first ?? {}) as { sql?: string; values?: unknown });
  if (call) startStatement(call, 'mysql2', sql, (typeof second === 'function' ? undefined : second) ?? values);
  return call;
}

function watchEvents(call: Call, command: EventEmitter): void {
  let rowCount = 0;
  command.on(
    'result',
    (row: { affectedRows?: number }) =>
      (rowCount += row.constructor?.name === 'ResultSetHeader' ? (row.affectedRows ?? 0) : 1),
  );
  command.on(errorMonitor, (error) => call.fail(error));
  command.on('end', () => call.end(() => streamed(rowCount)));
}

function withCallback(original: Method, self: unknown, args: unknown[]): unknown {
  const call = begin(withCallback, args);
  if (!call) return keepingScope(original, self, args);
  const at = args.findLastIndex((arg) => typeof arg === 'function');
  const onResult = (result: unknown, fields: Fields): object => describe(call, result, fields);
  const passed = at > 0 ? args.with(at, call.callback(args[at] as Method, onResult)) : args;
  const command = call.failing(() => unrecorded(() => Reflect.apply(original, self, passed)));
  if (at < 0) quietly(() => watchEvents(call, command as EventEmitter));
  return command;
}

/** The promise wrapper is recorded in place of what it calls, since only its promise leads back to the app's line. */
function withPromise(original: Method, self: unknown, args: unknown[]): unknown {
  const call = begin(withPromise, args);
  const send = (): unknown => unrecorded(() => Reflect.apply(original, self, args));
  if (!call) return currentAttempt() ? send() : passOn(original, self, args);
  const answer = call.failing(send) as PromiseLike<[unknown, Fields]>;
  return call.promise(answer, ([result, fields]) => call.end(() => describe(call, result, fields)));
}

/** Versions differ in which file has which class, so each file's exports are looked through. */
export function watchMysql(exports: Class & Record<string, Class | undefined>): void {
  for (const { prototype, name = '' } of [exports, exports.PromiseConnection ?? {}, exports.PromisePool ?? {}]) {
    const isPromised = name.startsWith('Promise');
    for (const method of ['query', 'execute']) wrapMethod(prototype, method, isPromised ? withPromise : withCallback);
    if (!isPromised) wrapMethod(prototype, 'getConnection', keepingScope);
  }
}
