// Holds each request of one replayed execution against the recording.
import { errorName, errorText, joinPath } from '../../../observer/src/protocol/display.js';
import { isFields, type Value } from '../../../observer/src/protocol/values.js';
import { textIn } from '../../core/model/calls.js';
import type { Call } from '../../core/model/execution.js';
import type { ReplayChange } from '../../core/model/replay.js';
import { compareValues } from '../judge/values.js';
import { UNSET_HOST } from '../world/surroundings.js';
import type { Expected, Ledger } from './ledger.js';
import { never, SET_IT } from './notes.js';
import { withoutOwnCredentials, type RequestContent } from './request-content.js';
import type { RunState } from './run-state.js';

/** The replay's own code takes no time on its clock, so a timeout that came just before an answer is given this much to come again. */
const LATE_BY_MS = 25;

const pathIn = (url: string): string => url.replace(/^\w+:\/\/[^/?]*/, '');

/** The app's signal or timer ended it, and not the other side. */
export function wasGivenUp({ protocol, error }: Call): boolean {
  if (error === undefined) return false;
  const isNamed = /^(?:AbortError|TimeoutError|CanceledError)$/.test(errorName(error));
  const isCoded = /^(?:ETIMEDOUT|ECONNABORTED|ERR_CANCELED)$/.test(textIn(error, 'code') ?? '');
  return isNamed || isCoded || (protocol === 'http' && /socket hang up|timed? ?out|abort/i.test(errorText(error)));
}

export class Requests {
  constructor(
    private readonly run: RunState,
    readonly ledger: Ledger,
    /** When the recorded execution started, which puts its times beside those of the flows that it ran. */
    private readonly startedAt: number,
    /** What goes before a path, in a flow that another ran. */
    private readonly prefix: string,
  ) {}

  /** Stops the run if the recording has no such request. */
  take(request: RequestContent, step: string): Expected {
    const { run, ledger } = this;
    let gaps: string[] = [];
    const fits = (expected: Expected): boolean => !this.differences(expected, request, (gaps = [])).length;
    const found = ledger.take(request, step, fits);
    if (found) {
      for (const gap of gaps) run.notes.gaps.add(gap);
      this.noteUnawaited(step, found.start);
      return found;
    }
    const nearest = ledger.nearest(request, step);
    const changes = nearest ? this.differences(nearest, request, []) : [];
    const isOfAccess = changes.length > 0 && changes.every(({ path }) => /› (?:url|headers\b.*)$/.test(path));
    if (isOfAccess && run.unsetAccess)
      run.notes.doubts.add(`makes a request that may depend on ${run.unsetAccess}, which is not set here. ${SET_IT}`);
    run.notes.changes.push(
      ...(changes.length
        ? changes
        : [{ kind: 'request' as const, path: this.prefix + request.label, after: request.content }]),
    );
    throw run.stop();
  }

  /** The step has got as far as this time of the recording. If it no longer waits for an answer, it gets there too early. */
  noteUnawaited(step: string, time: number): void {
    const pending = this.ledger.unansweredAt(step, time);
    if (pending)
      this.run.notes.gaps.add(`goes on before the answer to ${pending.label}, which it had by then in the recording`);
  }

  /** Resolves when the answer is due. */
  async wait(expected: Expected, ms: number, until: number, isAttemptOver: () => boolean): Promise<void> {
    const { isLate, end, call, dependency } = expected;
    const error = until === end ? (call ?? dependency)?.error : undefined;
    const isUnanswered = (call !== undefined && wasGivenUp(call)) || (isLate && error !== undefined);
    await this.run.inTurn(ms + ((isLate && until === end) || isUnanswered ? LATE_BY_MS : 0), this.startedAt + until);
    // A query builder answers by calling back from its `then`.
    expected.isAnswered ||= until === end || expected.key.endsWith('.then');
    if (!isUnanswered || !isLate || isAttemptOver()) return;
    this.run.block('waits longer than the app did, which gave up before the answer came');
    this.run.stop();
    return never();
  }

  private differences(expected: Expected, request: RequestContent, gaps: string[]): Omit<ReplayChange, 'step'>[] {
    const [was, content] = withoutOwnCredentials(
      expected.content,
      this.withRecordedOrigin(expected.content, request.content, gaps),
    );
    const path = this.prefix + expected.label;
    return compareValues(was, content, '', (place) =>
      gaps.push(`sends ${joinPath('', place)} in ${expected.label}, which is redacted or was not recorded whole`),
    ).map((change) => ({
      ...change,
      kind: 'request',
      path: change.path ? `${path} › ${request.family === 'deps' ? 'arguments' : ''}${change.path}` : path,
    }));
  }

  /** An address that comes from a variable is another here. The request is then known by the rest of it. */
  private withRecordedOrigin(recorded: Value, content: Value, gaps: string[]): Value {
    const [was, now] = [textIn(recorded, 'url'), textIn(content, 'url')];
    if (!was || !now || was === now || !isFields(content)) return content;
    const isUnset = now.includes(UNSET_HOST) || now.startsWith('http://undefined/');
    const { address } = this.run;
    if (isUnset ? !was.endsWith(pathIn(now)) : !address || pathIn(was) !== pathIn(now)) return content;
    if (!isUnset && address?.isAsInApp === undefined)
      gaps.push(`sends a request to another host, which may come from ${address?.name}`);
    return { ...content, url: was };
  }
}
