// A statement's parameters have no names, so each is named after the column that the statement binds it to.

export interface Bindings {
  /** By a parameter's position from 0, or by its name. */
  columns: Map<number | string, string[]>;
  /** The columns of an `INSERT` whose rows are one parameter, as in MySQL's `VALUES ?`. */
  ofRows: string[] | undefined;
  /** The texts in quotes that could be names, as in `where name = 'smtp_password'`. */
  quotedNames: string[];
}

const TOKEN =
  /'(?:[^'\\]|\\[^]|'')*'?|--.*|\/\*[^]*?(?:\*\/|$)|"[^"]*"?|`[^`]*`?|::\w+|[$:@]\w+|\?\??\d*|\w+|[<>=!~]+|[(),;]/g;
/** After these words, no column that came earlier says anything of a parameter. */
const NEW_CLAUSE = /^(?:select|where|and|or|set|on|having|limit|offset|order|group|returning|from|join|union|update)$/i;
const QUOTED_NAME = /^'(?:[{$][\w,.]{0,100}[,.]|\{)?([A-Za-z][\w.-]{1,60})\}?'$/;
const MOST_KNOWN = 500;
const LONGEST_KNOWN = 5000;

const known = new Map<string, Bindings>();

function read(sql: string): Bindings {
  const bindings: Bindings = { columns: new Map(), ofRows: undefined, quotedNames: [] };
  /** The names in one comparison or assignment. Its parameters share the array, and so get those on either side. */
  let term: string[] = [];
  /** The names in the latest outermost brackets before `VALUES` or `SELECT`. */
  let listed: string[] = [];
  let isInsert = false;
  let isInRows = false;
  /** Between the `SELECT` and the `FROM` of an `INSERT`, where values stand in the order of its columns too. */
  let isSelected = false;
  let [depth, column, questionMarks] = [0, 0, 0];

  for (const [token] of sql.matchAll(TOKEN)) {
    if (/^(?:--|\/\*|::)/.test(token)) continue;
    if (token.startsWith("'")) {
      // A key or a path within JSON names a value as a column does: `meta->>'apiKey'`, `'{keys,apiKey}'`, `'$.apiKey'`.
      const name = QUOTED_NAME.exec(token)?.[1];
      if (name && term.length < 16) term.push(name);
      if (name && bindings.quotedNames.length < 16) bindings.quotedNames.push(name);
    } else if (/^[?$:@]/.test(token)) {
      const label = token.replace(/^[?$:@]+/, '');
      const key = !label ? questionMarks++ : /^\d+$/.test(label) ? Number(label) - 1 : label;
      if (isInRows && depth === 0) bindings.ofRows = listed;
      const names = isSelected || (isInRows && depth > 0) ? listed.slice(column, column + 1) : term;
      // A parameter that is used twice is a secret if either use says so.
      const earlier = bindings.columns.get(key);
      if (earlier && earlier !== names) names.push(...earlier.slice(0, 8));
      bindings.columns.set(key, names);
    } else if (token === '(') {
      if (depth++ > 0 || isSelected) continue;
      column = 0;
      if (!isInRows) listed = [];
    } else if (token === ')') {
      depth = Math.max(0, depth - 1);
    } else if (token === ',' || token === ';') {
      if (depth === (isSelected ? 0 : 1)) column++;
      if (depth === 0) term = [];
    } else if (/^[\w"`]/.test(token)) {
      const name = token.replace(/["`]/g, '');
      isInsert ||= /^(?:insert|replace)$/i.test(token);
      if (depth === 0) isInRows = isInsert && /^(?:values?|unnest)$/i.test(token);
      if (isInRows && depth === 0) isSelected = false;
      if (depth === 0 && NEW_CLAUSE.test(token)) [isSelected, column] = [isInsert && /^select$/i.test(token), 0];
      if (NEW_CLAUSE.test(token)) term = [];
      else if (term.length < 16) term.push(name);
      if (depth === 1 && !isInRows && !isSelected) listed.push(name);
    }
  }
  return bindings;
}

/** One pass, which needs no whole or valid statement. */
export function bindingsOf(sql: string): Bindings {
  if (sql.length > LONGEST_KNOWN) return read(sql);
  let bindings = known.get(sql);
  if (!bindings) {
    if (known.size >= MOST_KNOWN) known.clear();
    known.set(sql, (bindings = read(sql)));
  }
  return bindings;
}
