// How calls are worded, and what the inspector shows of them.
import { clip, errorText, formatDuration, joined, plural, preview } from '../../../observer/src/protocol/display.js';
import type { CallProtocol } from '../../../observer/src/protocol/events.js';
import { dataKeys, isFields, unescapeKey, type Fields, type Value } from '../../../observer/src/protocol/values.js';
import { httpStatusOf, memberOf, numberIn, textIn, transactionEndOf } from '../model/calls.js';
import { intervalDuration, type Call } from '../model/execution.js';
import type { RowRef } from '../model/row-ref.js';
import type { Note } from './notes.js';

const MOST_COLUMNS = 60;
const LONGEST_CELL = 200;

export interface Table {
  label: string;
  columns: string[];
  rows: { cells: string[]; ref?: RowRef }[];
}

export interface CallDetails {
  protocol: CallProtocol;
  /** The whole statement, or the method and the whole address. */
  text: string;
  request?: Value;
  response?: Value;
  table?: Table;
}

/** Without a long list of columns, or a scheme, so that what tells calls apart comes within a row's width. */
export function shortName(protocol: Call['protocol'], name: string): string {
  if (protocol === 'http') return name.replace(/ https?:\/\//, ' ');
  if (protocol !== 'sql') return name;
  return name.replace(/^(select) (?:(?!\bfrom\b|\().){12,}?(?= from |$)/i, '$1 …').replace(/["`](\w+)["`]/g, '$1');
}

/** What it came to, in a word or two. */
export function outcomeText(call: Call): string | undefined {
  const rowCount = call.protocol === 'sql' ? numberIn(call.value, 'rowCount') : undefined;
  const status = httpStatusOf(call);
  const answer = status === undefined ? rowCount !== undefined && plural(rowCount, 'row') : `→ ${status}`;
  return (
    joined([transactionEndOf(call) ?? answer, call.error !== undefined && clip(errorText(call.error), 100)]) ||
    undefined
  );
}

const LEFT_OUT: Record<string, string | undefined> = {
  'switched off': 'Values of calls are switched off.',
  'too much recorded': 'This execution had recorded 32 MB already, so its later calls have no values.',
  streamed: 'The app took the rows one by one, so they were counted and not kept.',
  'stopped by the app': 'The app closed the response before its end.',
  'not text': 'The body is not text, and only its size is kept.',
  'not seen in this runtime': 'The body was not seen: this fetch is not Node’s own, or sent nothing.',
};

/** Says what is not there. */
export function callNotes({ request, value, status, protocol }: Call): Note[] {
  const leftOut = ([part, fields]: [string, Value | undefined]): string | undefined => {
    const why = textIn(fields, 'leftOut');
    return why && (LEFT_OUT[why] ?? `Left out of the ${part}: ${why}.`);
  };
  const [rows, rowCount = 0] = [memberOf(value, 'rows'), numberIn(value, 'rowCount')];
  const texts = [
    leftOut(['request', request]),
    leftOut(['response', value]),
    protocol === 'sql' &&
      Array.isArray(rows) &&
      rows.length < rowCount &&
      `Only the first ${plural(rows.length, 'row')} of ${rowCount.toLocaleString('en-US')} were kept.`,
    status === 'unknown' && 'It was still going when its execution ended, and no end has been recorded.',
  ];
  return [...new Set(texts)].flatMap((text) => (text ? [{ text }] : []));
}

const cellText = (value: Value | undefined): string =>
  value === undefined ? '' : typeof value === 'string' ? clip(value, LONGEST_CELL) : preview(value, LONGEST_CELL);

function rowsTable(rows: Value | undefined): Table | undefined {
  const records = Array.isArray(rows) ? rows.filter(isFields) : [];
  if (!records[0]) return undefined;
  const keys = dataKeys(records[0]);
  const shown = keys.slice(0, MOST_COLUMNS);
  return {
    label: keys.length > shown.length ? `Rows, in the first ${MOST_COLUMNS} of ${keys.length} columns` : 'Rows',
    columns: shown.map(unescapeKey),
    rows: records.map((record) => ({ cells: shown.map((key) => cellText(record[key])) })),
  };
}

/** The body says most, and so comes first. The rest of what is listed stands elsewhere in the inspector. */
function partsOf(value: Value | undefined, shownElsewhere: string[]): Fields | undefined {
  if (!isFields(value)) return undefined;
  const keys = Object.keys(value).filter((key) => !shownElsewhere.includes(key));
  keys.sort((a, b) => Number(b === 'body') - Number(a === 'body'));
  return keys.length ? Object.fromEntries(keys.map((key) => [key, value[key] ?? null])) : undefined;
}

export function fullText({ name, request, protocol }: Call): string {
  const url = textIn(request, 'url');
  return protocol === 'http' && url ? `${textIn(request, 'method')} ${url}` : (textIn(request, 'statement') ?? name);
}

export function callDetails(call: Call, protocol: CallProtocol): CallDetails {
  return {
    protocol,
    text: fullText(call),
    request: partsOf(call.request, ['method', 'url', 'statement', 'leftOut']),
    response: partsOf(call.value, ['leftOut']),
    table: protocol === 'sql' ? rowsTable(memberOf(call.value, 'rows')) : undefined,
  };
}

/** What was sent that its name does not say. */
export const sentValueOf = ({ request }: Call): Value | undefined =>
  ['parameters', 'body', 'arguments'].map((key) => memberOf(request, key)).find((value) => value !== undefined);

export const receivedValueOf = ({ value }: Call): Value | undefined =>
  ['rows', 'body', 'reply', 'results'].map((key) => memberOf(value, key)).find((member) => member !== undefined);

/** One line for each of a group's calls, which leads to that call. */
export function repeatsTable(members: { call: Call; ref: RowRef }[]): Table {
  const isOneText = members.every(({ call }) => fullText(call) === fullText(members[0]!.call));
  return {
    label: 'Calls',
    columns: ['Sent', 'Outcome', 'Time'],
    rows: members.map(({ call, ref }) => {
      const duration = intervalDuration(call);
      const sent = joined([!isOneText && clip(fullText(call), LONGEST_CELL), cellText(sentValueOf(call))], '  ');
      return { ref, cells: [sent, outcomeText(call) ?? '', duration === undefined ? '' : formatDuration(duration)] };
    }),
  };
}
