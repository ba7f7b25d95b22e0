import { quietly } from '../../shared/quietly.js';
import { Call } from '../call.js';
import { keepingScope, unrecorded, type Method } from '../hosts.js';
import { tap, wrapMethod } from '../wrap.js';
import { responseOf, responsesOf, startStatement, streamed, type Rows } from './statement.js';

interface Config {
  text?: string;
  name?: string;
  values?: unknown;
  callback?: Method;
  /** A cursor, a stream or a `Query` has this, and is called by the client as answers come. */
  submit?: unknown;
  cursor?: Config;
}

interface Result {
  command?: string;
  rowCount?: number | null;
  rows?: unknown[];
  fields?: { name: string }[];
}

/** A `COMMIT` after an error succeeds, and the server answers that it rolled back. */
const rowsOf = ({ command, rowCount, rows, fields = [] }: Result, sql: string): Rows => ({
  rowCount,
  rows: fields.length ? rows : undefined,
  columns: () => fields.map(({ name }) => name),
  command: command === 'ROLLBACK' && /^\s*(?:commit|end)\b/i.test(sql) ? command : undefined,
});

function watchSubmittable(call: Call, submittable: object): void {
  let rowCount = 0;
  tap(submittable, 'handleDataRow', () => rowCount++);
  tap(submittable, 'handleError', (error: unknown) => call.fail(error));
  tap(submittable, 'handleReadyForQuery', () => call.end(() => streamed(rowCount)));
}

/** A pool's query is recorded where the app makes it, so that its wait for a connection shows too. */
function query(original: Method, self: unknown, args: unknown[]): unknown {
  const call = args[0] && typeof args[0] !== 'function' ? Call.open(query) : undefined;
  if (!call) return keepingScope(original, self, args);
  const config: Config = typeof args[0] === 'string' ? { text: args[0] } : (args[0] as Config);
  const { text = config.name ?? '', values } = config.cursor ?? config;
  startStatement(call, 'pg', text, Array.isArray(args[1]) ? args[1] : values);
  const describe = (result: Result | Result[]): object =>
    Array.isArray(result)
      ? responsesOf(
          call,
          result.map((each) => rowsOf(each, '')),
        )
      : responseOf(call, rowsOf(result, text));

  const at = args.findLastIndex((arg) => typeof arg === 'function');
  const passed = [...args];
  if (typeof config.submit === 'function') quietly(() => watchSubmittable(call, config));
  else if (at > 0) passed[at] = call.callback(args[at] as Method, describe);
  else if (config.callback) passed[0] = { ...config, callback: call.callback(config.callback, describe) };
  const result = call.failing(() => unrecorded(() => Reflect.apply(original, self, passed))) as
    PromiseLike<Result> | undefined;
  return !config.submit && typeof result?.then === 'function'
    ? call.promise(result, (answer) => call.end(() => describe(answer)))
    : result;
}

export function watchPgClient(Client: { prototype: object }): void {
  wrapMethod(Client.prototype, 'query', query);
}

export function watchPgPool(Pool: { prototype: object }): void {
  wrapMethod(Pool.prototype, 'query', query);
  wrapMethod(Pool.prototype, 'connect', keepingScope);
}
