// The request and the response of a statement, whichever driver ran it.
import { isObject, isPlain, ownValue } from '../../values/reflect.js';
import { MOST_ROWS, nameFor, type Call } from '../call.js';
import { bindingsOf } from './parameters.js';

const MOST_PARAMETERS = 10_000;
const LONGEST_READ = 1e6;

export interface Rows {
  /** Returned or changed. */
  rowCount?: number | bigint | null;
  rows?: unknown;
  /** For rows that are arrays, or single values. */
  columns?: () => string[];
  insertId?: unknown;
  /** What the server did, where that is not what it was asked. */
  command?: string;
}

/** In a table of settings, the name that a statement asks for says what the column of values holds. */
const VALUE_COLUMN = /^(?:\w+_)?val(?:ue)?$/i;
const secretSettings = new WeakMap<Call, string>();

function secretSettingIn(call: Call, sql: string, parameters: unknown): string | undefined {
  if (!/\b(?:\w+_)?val(?:ue)?\b/i.test(sql)) return undefined;
  const given = isObject(parameters) ? Object.values(parameters).slice(0, 16) : [];
  return [...bindingsOf(sql).quotedNames, ...(given as unknown[])].find(
    (name): name is string => typeof name === 'string' && /^[\w.:-]{3,60}$/.test(name) && call.attempt.isSecret(name),
  );
}

function namedParameters(call: Call, sql: string, parameters: unknown): unknown {
  const { columns, ofRows } = bindingsOf(sql.slice(0, LONGEST_READ));
  const meaningOf = (column: string): string => (VALUE_COLUMN.test(column) && secretSettings.get(call)) || column;
  const named = (key: number | string, value: unknown): unknown =>
    call.named(
      columns
        .get(key)
        ?.map(meaningOf)
        .find((name) => call.attempt.isSecret(name)),
      value,
    );
  const asRow = (row: unknown): unknown =>
    Array.isArray(row) ? row.map((cell, at) => call.named(ofRows?.[at], cell)) : row;
  if (Array.isArray(parameters)) {
    const shown = parameters.slice(0, MOST_PARAMETERS);
    return shown.map((value, at) =>
      ofRows && Array.isArray(value) ? value.slice(0, MOST_ROWS).map(asRow) : named(at, value),
    );
  }
  if (!isObject(parameters) || !isPlain(parameters)) return named(0, parameters);
  return Object.fromEntries(
    Object.keys(parameters).map((key) => [key, named(key.replace(/^[$:@]/, ''), ownValue(parameters, key))]),
  );
}

export function startStatement(call: Call, driver: string, sql: unknown, parameters: unknown): void {
  call.start(() => {
    const text = typeof sql === 'string' ? sql : '(no text)';
    const name = nameFor(text);
    const hasParameters =
      parameters !== undefined && (parameters as unknown[] | null)?.length !== 0 && parameters !== null;
    const setting = secretSettingIn(call, text.slice(0, LONGEST_READ), parameters);
    if (setting) secretSettings.set(call, setting);
    const value: Record<string, unknown> = {};
    if (name !== text) value.statement = text;
    if (hasParameters && call.leftOut) value.leftOut = call.leftOut;
    else if (hasParameters) value.parameters = namedParameters(call, text, parameters);
    return { protocol: 'sql', driver, name, value: hasParameters || name !== text ? value : undefined };
  });
}

/** Rows become objects, so that a column's name hides its values. A join may have one name twice. */
function asObjects(rows: unknown[], columns: string[]): object[] {
  const keys = columns.map((name, at) => (columns.indexOf(name) === at ? name : `${name} ${at + 1}`));
  const cellsOf = (row: unknown): unknown[] => (Array.isArray(row) ? row : [row]);
  return rows.map((row) => Object.fromEntries(cellsOf(row).map((cell, at) => [keys[at] ?? at, cell])));
}

export function responseOf(call: Call, { rowCount, rows, columns, insertId, command }: Rows): object {
  const all = Array.isArray(rows) ? (rows as unknown[]) : [];
  const response: Record<string, unknown> = {};
  const count = rowCount ?? (Array.isArray(rows) ? all.length : undefined);
  if (count !== undefined) response.rowCount = Number(count);
  if (command) response.command = command;
  if (insertId) response.insertId = insertId;
  if (!all.length) return response;
  if (call.leftOut) return { ...response, leftOut: call.leftOut };
  const shown = all.length > MOST_ROWS ? all.slice(0, MOST_ROWS) : all;
  const hasKeys = isObject(shown[0]) && !Array.isArray(shown[0]) && !ArrayBuffer.isView(shown[0]);
  const records = hasKeys ? (shown as object[]) : asObjects(shown, columns?.() ?? []);
  const setting = secretSettings.get(call);
  const hidden = ([column, cell]: [string, unknown]): [string, unknown] => [
    column,
    VALUE_COLUMN.test(column) ? call.named(setting, cell) : cell,
  ];
  response.rows = setting ? records.map((record) => Object.fromEntries(Object.entries(record).map(hidden))) : records;
  return response;
}

/** Rows that the app takes one by one are counted, and not kept. */
export const streamed = (rowCount: number): object => ({ rowCount, leftOut: 'streamed' });

/** The answers to several statements in one text. */
export const responsesOf = (call: Call, results: Rows[]): object => ({
  results: results.slice(0, MOST_ROWS).map((each) => responseOf(call, each)),
});
