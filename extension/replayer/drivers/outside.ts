// What the stand-ins for drivers ask, of a replay's recording or of a generated test's script.

export type Question = {
  driver: string;
  /** Whether the app has given up on it since. */
  isAbandoned?: () => boolean;
} & (
  | { protocol: 'sql'; statement: string; parameters: unknown }
  | { protocol: 'http'; method: string; url: string; headers: Record<string, string>; body: Buffer }
  | { protocol: 'redis'; name: string; args: unknown[]; key?: unknown }
);

/** A call's response as it is recorded, with real values. An HTTP body is the text that was sent. */
export interface Reply {
  rows?: Record<string, unknown>[];
  rowCount?: number;
  insertId?: number;
  command?: string;
  results?: Reply[];
  status?: number;
  headers?: Record<string, string>;
  body?: string;
  reply?: unknown;
}

export interface Outside {
  /** Rejects with the recorded error. */
  ask(question: Question): Promise<Reply>;
  /** For a driver that answers at once. */
  askNow(question: Question): Reply;
  /** The app does something with a driver that no recording holds. It goes on from "It". */
  refuse(reason: string): never;
}

export const handshakeReply = (driver: string): Reply => ({
  rows: [{ version: driver === 'pg' ? 'PostgreSQL 17.0 on replay' : '8.4.0', server_version: '17.0' }],
  rowCount: 1,
});

export type NodeCallback = (error: unknown, ...results: unknown[]) => void;

export const callbackIn = (args: unknown[]): NodeCallback | undefined =>
  args.findLast((arg) => typeof arg === 'function') as NodeCallback | undefined;

/** For a method that takes a callback or else gives a promise. */
export function answering<T>(answer: Promise<T>, callback: NodeCallback | undefined): Promise<T> | undefined {
  if (!callback) return answer;
  answer.then((value) => callback(null, value), callback);
  return undefined;
}

/** A second column of one name was recorded with its position after the name. */
export const columnsOf = ({ rows = [] }: Reply): string[] =>
  Object.keys(rows[0] ?? {}).map((key, at) => key.replace(new RegExp(` ${at + 1}$`), ''));

/** The verb of a statement, past any common table expressions. */
export function verbOf(statement: string): string {
  let text = statement.replace(/'(?:[^']|'')*'|--.*|\/\*[^]*?\*\//g, ' ').trim();
  if (!/^with\b/i.test(text)) return /\w+/.exec(text)?.[0].toUpperCase() ?? '';
  for (let shorter = ''; shorter !== text;) [shorter, text] = [text, text.replace(/\([^()]*\)/g, ' ')];
  return /\b(?:select|insert|update|delete|merge)\b/i.exec(text)?.[0].toUpperCase() ?? 'SELECT';
}
