// In SQL a value is named by its column, which may stand far from it.
import type { SecretNames } from './names.js';
import type { Span } from './span.js';

export interface SqlSecrets {
  /** The text literals that go into secret columns. */
  literals: Span[];
  /** The positions, from 0, of the parameters that do. */
  parameters: number[];
}

const TOKEN = /'(?:[^'\\]|\\[^]|'')*'?|"[^"]*"?|`[^`]*`?|\$\d+|\w+|[?(),=;]/g;

/** Follows `INSERT … (columns) VALUES (…), (…)` and `column = value` in one pass. It needs no whole or valid statement. */
export function findSqlSecrets(sql: string, names: SecretNames): SqlSecrets {
  const secrets: SqlSecrets = { literals: [], parameters: [] };
  const isSecret = (column: string): boolean => names.ofLabel(column) === 'secret';
  /** For each name in the latest brackets outside of rows, whether it is secret. */
  let columns: boolean[] = [];
  let isInRows = false;
  let column = 0;
  let depth = 0;
  let questionMarks = 0;
  let previous = '';
  let assigned = '';

  for (const { index, 0: token } of sql.matchAll(TOKEN)) {
    const isValue = token === '?' || token.startsWith('$') || token.startsWith("'");
    if (isValue) {
      const position = token === '?' ? questionMarks++ : Number(token.slice(1)) - 1;
      const isHidden = isInRows && depth > 0 ? columns[column] : previous === '=' && isSecret(assigned);
      if (isHidden && token.startsWith("'"))
        secrets.literals.push([index + 1, index + Math.max(1, token.length - Number(token.endsWith("'")))]);
      else if (isHidden) secrets.parameters.push(position);
    } else if (token === '(') {
      if (depth++ === 0) column = 0;
      if (!isInRows) columns = [];
    } else if (token === ')') {
      depth = Math.max(0, depth - 1);
    } else if (token === ',') {
      if (depth === 1) column++;
    } else if (token === '=') {
      assigned = previous;
    } else if (depth === 0) {
      isInRows = /^values$/i.test(token);
    } else if (!isInRows) {
      columns.push(isSecret(token));
    }
    previous = token;
  }
  return secrets;
}

/* eslint-disable no-control-regex -- a logger may colour its statements */
const COLOUR_CODE = /\x1b\[[\d;]{1,12}m/g;
/* eslint-enable no-control-regex */
const LOGGED_PARAMETERS = /-- (?:parameters|params): *\[/i;
const JSON_TOKEN = /"(?:[^"\\]|\\[^])*"?|[^\s"[\]{},:]+|[[\]{},]/g;

/** TypeORM and Drizzle log a statement with its parameters after it, as `… -- PARAMETERS: ["ann","pw"]`. */
export function findLoggedParameters(coloured: string, names: SecretNames): Span[] {
  const text = coloured.replace(COLOUR_CODE, (code) => ' '.repeat(code.length));
  const list = LOGGED_PARAMETERS.exec(text);
  if (!list) return [];
  const hidden = new Set(findSqlSecrets(text.slice(0, list.index), names).parameters);
  const start = list.index + list[0].length;
  const spans: Span[] = [];
  let position = 0;
  let depth = 0;
  for (const { index, 0: token } of text.slice(start).matchAll(JSON_TOKEN)) {
    if (token === '[' || token === '{') depth++;
    else if (token === ']' || token === '}') depth--;
    else if (token === ',') position += Number(depth === 0);
    else if (hidden.has(position) && token !== 'null') spans.push([start + index, start + index + token.length]);
    if (depth < 0) break;
  }
  return spans;
}
