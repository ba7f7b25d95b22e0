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
