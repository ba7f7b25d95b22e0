// Answers the stand-ins for drivers from the recording. Each request is first recorded as the app's was, by the same
// code, so that the two are alike in what is hidden and in how a body is parsed.
import { Call } from '../../../observer/src/calls/call.js';
import { Exchange } from '../../../observer/src/calls/http/exchange.js';
import { startCommand } from '../../../observer/src/calls/redis.js';
import { startStatement } from '../../../observer/src/calls/sql/statement.js';
import { dataKeys, isFields, isTagged, unescapeKey, type Value } from '../../../observer/src/protocol/values.js';
import { currentScope, MARKS, scopeForCalls } from '../../../observer/src/recording/scope.js';
import { memberOf, numberIn, textIn } from '../../core/model/calls.js';
import type { Call as RecordedCall } from '../../core/model/execution.js';
import { HANDSHAKE } from '../../core/model/handshake.js';
import { handshakeReply, verbOf, type Outside, type Question, type Reply } from '../drivers/outside.js';
import type { Expected } from './ledger.js';
import { never, ReplayStopped } from './notes.js';
import { Replayed } from './replayed.js';
import { contentOf } from './request-content.js';
import { wasGivenUp } from './requests.js';
import type { LoadNotes } from './run-state.js';

interface Asked {
  replayed: Replayed;
  expected: Expected;
  call: Call;
}

function record(call: Call, question: Question): void {
  if (question.protocol === 'sql')
    return startStatement(call, question.driver, question.statement, question.parameters);
  if (question.protocol === 'redis')
    return startCommand(call, { args: question.args, getKeys: () => [question.key] }, question.name);
  const exchange = new Exchange(call, question.driver, () => question);
  exchange.sent.add(question.body);
  exchange.reportRequest();
}

/** Why the recording cannot say whether the app made such a request. */
function whyUnseen({ recorded, recordedStep }: Replayed, { protocol, driver }: Question): string | undefined {
  if (!recorded) return undefined;
  const { drivers = '', testFile, capture } = recorded.execution;
  const attempts = recordedStep?.attempts ?? [];
  const what = protocol === 'http' ? 'makes a request' : `uses ${driver}`;
  if (!drivers.split(' ').includes(protocol === 'http' ? protocol : driver))
    return `${what}, and such calls were not being recorded`;
  if (attempts.some(({ droppedCalls }) => droppedCalls)) return 'makes more calls than were recorded';
  const calls = attempts
    .flatMap((attempt) => attempt.calls ?? [])
    .filter((call) => call.protocol === protocol && !call.isBehindDeps);
  if (calls.some(({ request }) => memberOf(request, 'leftOut')))
    return `${what}, and not all that it sent was recorded`;
  if (calls.length) return undefined;
  return testFile
    ? `${what}, which the test may have mocked`
    : capture?.hasRedact
      ? `${what}, which the app’s redact function may have dropped`
      : undefined;
}

function whyUnanswered({ protocol, name, value }: RecordedCall): string | undefined {
  const rows = memberOf(value, 'rows');
  const body = memberOf(value, 'body');
  const isCut = protocol === 'sql' && Array.isArray(rows) && rows.length < (numberIn(value, 'rowCount') ?? 0);
  const isPartlyHidden = protocol === 'http' && isTagged(body);
  const leftOut = textIn(value, 'leftOut');
  const isMissing =
    (leftOut !== undefined && leftOut !== 'stopped by the app') || isCut || isPartlyHidden || /^EXEC\b/.test(name);
  return isMissing ? `gets an answer that was not recorded whole, to ${name}` : undefined;
}

/** As JSON with markers for what is hidden, and with the layout that gives it its recorded size. */
function bodyOf(response: Value | undefined, { run }: Replayed): string | undefined {
  const body = memberOf(response, 'body');
  if (typeof body !== 'object') return body === undefined ? body : String(body);
  const plain = (value: Value, path: string): unknown => {
    if (isTagged(value)) return value.$ === 'number' ? Number(value.text) : run.hidden.makeMarker(value, path);
    if (Array.isArray(value)) return value.map((item, at) => plain(item, `${path}[${at}]`));
    return isFields(value)
      ? Object.fromEntries(
          dataKeys(value).map((key) => [unescapeKey(key), plain(value[key]!, `${path}.${unescapeKey(key)}`)]),
        )
      : value;
  };
  const data = plain(body, 'the response');
  if (textIn(memberOf(response, 'headers'), 'content-type')?.includes('x-www-form-urlencoded'))
    return new URLSearchParams(data as Record<string, string>).toString();
  const [compact, indented] = [JSON.stringify(data), JSON.stringify(data, undefined, 2)];
  return (
    [compact, `${compact}\n`, indented, `${indented}\n`].find(
      (text) => Buffer.byteLength(text) === numberIn(response, 'size'),
    ) ?? compact
  );
}

function replyOf({ replayed, expected, call }: Asked): Reply {
  const { value, error, protocol, name } = expected.call!;
  const { reviver, run } = replayed;
  if (error !== undefined) {
    const thrown = reviver.revive(error, `the error of ${name}`);
    call.fail(thrown);
    throw thrown;
  }
  // The replay's own timeline shows the answer that it was given.
  call.end(() => ({ status: numberIn(value, 'status'), rowCount: numberIn(value, 'rowCount') }));
  if (protocol !== 'http') return reviver.revive(value ?? {}, 'the answer') as Reply;
  const recorded = memberOf(value, 'headers');
  const headers = Object.entries(isFields(recorded) ? recorded : {}).map(([key, text]): [string, string] => [
    key,
    typeof text === 'string' ? text : run.hidden.makeMarker(text, `the header ${key}`),
  ]);
  return { status: numberIn(value, 'status'), headers: Object.fromEntries(headers), body: bodyOf(value, replayed) };
}

export class RecordedOutside implements Outside {
  /** `loading` gives the notes of the modules that are loading now, if any are. */
  constructor(private readonly loading: () => LoadNotes | undefined) {}

  async ask(question: Question): Promise<Reply> {
    let asked: Asked | Reply;
    try {
      asked = this.begin(question);
    } catch (error) {
      // The code may catch what is thrown and try again, so it is left waiting instead.
      if (error instanceof ReplayStopped) return never();
      throw error;
    }
    if (!('expected' in asked)) return asked;
    const { replayed, expected } = asked;
    const { start, end } = expected;
    if (end === undefined) return never();
    await replayed.requests.wait(expected, end - start, end, replayed.watchAttempt());
    const { error } = expected.call!;
    // Its own signal or timer would have ended it by now, if that were as short as it was.
    if (wasGivenUp(expected.call!) && textIn(error, 'code') !== 'ECONNRESET' && !question.isAbandoned?.()) {
      replayed.run.block('waits longer than the app did, which gave up before the answer came');
      replayed.run.stop();
      return never();
    }
    return replyOf(asked);
  }

  askNow(question: Question): Reply {
    const asked = this.begin(question);
    return 'expected' in asked ? replyOf(asked) : asked;
  }

  refuse(reason: string): never {
    const replayed = MARKS.current();
    if (replayed instanceof Replayed) replayed.run.refuse(reason);
    throw new Error(`A module ${reason}, as it loads.`);
  }

  private begin(question: Question): Asked | Reply {
    if (question.protocol === 'sql' && HANDSHAKE.test(question.statement)) return handshakeReply(question.driver);
    const scope = scopeForCalls();
    const replayed = scope?.recording.watcher ?? MARKS.current();
    if (!(replayed instanceof Replayed)) return this.answerModule(question);
    const { run } = replayed;
    if (run.isOver) throw run.stop();
    if (!scope) {
      const attempt = replayed.execution.attempts[currentScope()?.place.call ?? -1];
      const step = replayed.parentStep
        ? undefined
        : replayed.execution.steps.find(({ attempts }) => attempts.includes(attempt!));
      run
        .notesOf(step?.name ?? run.step)
        .gaps.add('makes a request after its handler has ended or in its condition, which is not recorded');
      throw new ReplayStopped();
    }
    const unseen = whyUnseen(replayed, question);
    if (unseen) run.refuse(unseen);
    const call = Call.open(record) ?? run.refuse('makes more calls than are recorded');
    record(call, question);
    const made = replayed.execution.attempts[scope.place.call]!.calls!.at(-1)!;
    const step = replayed.execution.steps.find(({ attempts }) =>
      attempts.some(({ number }) => number === scope.place.call),
    );
    if (memberOf(made.request, 'leftOut'))
      run.refuse('sends a body that is too large, or is not text, and cannot be compared');
    const expected = replayed.requests.take(contentOf(made, replayed.recorded?.execution), step?.name ?? replayed.step);
    const unanswered = whyUnanswered(expected.call!);
    return unanswered ? run.refuse(unanswered) : { replayed, expected, call };
  }

  /** A module may create its tables or load its settings as it starts, of which no execution has a recording. */
  private answerModule(question: Question): Reply {
    const notes = this.loading();
    if (!notes) throw new ReplayStopped();
    const isRead = question.protocol !== 'sql' || verbOf(question.statement) === 'SELECT';
    if (isRead) notes.doubts.add('is in code that asks the outside for something as it loads, which is not recorded');
    if (question.protocol === 'http')
      throw new Error(
        `A replay makes no request, and none to ${question.url} is recorded from the time that modules load.`,
      );
    return { reply: null };
  }
}
