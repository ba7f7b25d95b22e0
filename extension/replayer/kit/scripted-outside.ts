// Answers the stand-ins for drivers from a test's list of requests.
import { Body } from '../../../observer/src/calls/http/body.js';
import { HANDSHAKE } from '../../core/model/handshake.js';
import { handshakeReply, type Outside, type Question, type Reply } from '../drivers/outside.js';
import { Expectations } from './matching.js';
import type { RecordedRequest } from './recording.js';

const realTimeout = setTimeout;

export const pause = (ms: number | undefined): Promise<void> =>
  new Promise((resolve) => (ms === Infinity ? undefined : ms ? realTimeout(resolve, ms) : resolve()));

const tidy = (statement: string): string => statement.replace(/\s+/g, ' ').trim();

/** The host may come from a variable that a test does not have, and a secret in the query is not in the recording. */
function httpName(request: string, hidden: string[] = []): string {
  const [method, address = ''] = request.split(' ');
  const url = new URL(address.replace(/^\w+:\/\/[^/?]*/, ''), 'http://host');
  for (const name of hidden) url.searchParams.delete(name);
  return `${method} ${url.pathname}${url.search}`;
}

const hiddenIn = ({ http = '' }: RecordedRequest): string[] =>
  [...http.matchAll(/[?&]([^=&]+)=\[REDACTED\]/g)].map(([, name]) => decodeURIComponent(name!));

function bodyOf({ body, headers }: Question & { protocol: 'http' }): unknown {
  const sent = new Body(undefined);
  sent.add(body);
  return (sent.describe(headers) as { body?: unknown }).body;
}

function replyOf({ reply = {}, error }: RecordedRequest): Reply {
  // eslint-disable-next-line @typescript-eslint/only-throw-error -- it is whatever the driver threw
  if (error !== undefined) throw error;
  const { body } = reply;
  return { ...reply, body: typeof body === 'string' || body === undefined ? body : JSON.stringify(body) };
}

export class ScriptedOutside implements Outside {
  readonly expected: Expectations<RecordedRequest>;
  private readonly hidden: string[];

  constructor(
    requests: RecordedRequest[],
    private readonly fail: (problem: string) => never,
  ) {
    this.hidden = requests.flatMap(hiddenIn);
    const describe = ({ sql, http, redis = '', sends }: RecordedRequest): { name: string; sends: unknown } => ({
      name: http === undefined ? tidy(sql ?? redis) : httpName(http, this.hidden),
      sends: http === undefined ? (sends ?? []) : sends,
    });
    this.expected = new Expectations(requests, describe, fail);
  }

  async ask(question: Question): Promise<Reply> {
    const request = this.take(question);
    await pause(request.takes);
    return replyOf(request);
  }

  askNow(question: Question): Reply {
    return replyOf(this.take(question));
  }

  refuse(reason: string): never {
    return this.fail(`The code ${reason}.`);
  }

  private take(question: Question): RecordedRequest {
    const { expected } = this;
    if (question.protocol === 'redis') return expected.take(question.name.toUpperCase(), question.args);
    if (question.protocol === 'http')
      return expected.take(httpName(`${question.method} ${question.url}`, this.hidden), bodyOf(question));
    if (HANDSHAKE.test(question.statement)) return { reply: handshakeReply(question.driver) };
    return expected.take(tidy(question.statement), question.parameters ?? []);
  }
}
