// What a step or an execution asked of its dependencies and of the outside, as the argument of a test's `playBack`.
import type { Answer, Journal, Noise } from '../../../../observer/src/protocol/journal.js';
import { isFields, isTagged, type Fields, type Value } from '../../../../observer/src/protocol/values.js';
import { memberOf, textIn } from '../../model/calls.js';
import type { Attempt, Call, Execution } from '../../model/execution.js';
import { HANDSHAKE } from '../../model/handshake.js';
import { journalOf } from '../../model/journal.js';
import { hasTimedOut } from '../../model/timeouts.js';
import { getOrAdd } from '../../support/maps.js';
import { mapMembers, whyMissing } from '../rerun/gaps.js';
import type { LiteralWriter } from './literal.js';

/** The part of one execution that a test repeats. */
export interface Part {
  execution: Execution;
  /** With none, all of it. */
  attempt?: Attempt;
  branch?: number;
}

const IMPORTABLE = ['pg', 'mysql2', 'ioredis', 'better-sqlite3', 'node:sqlite'];
/** Those of a response that say nothing to the code that asked. */
const IDLE_HEADER =
  /^(?:connection|keep-alive|transfer-encoding|content-(?:length|encoding|security-policy)|date|server|vary|set-cookie|strict-transport-security|access-control-.*|cf-.*)$/;
/** What a client hangs on an error of the exchange, which is kilobytes. */
const NOT_OF_AN_ERROR = ['stack', 'config', 'request'];

/** Leaves out what is absent or an empty list. */
const fields = (members: Record<string, Value | undefined>): Fields =>
  Object.fromEntries(
    Object.entries(members).filter(
      ([key, member]) =>
        member !== undefined && (key === 'args' || key === 'value' || (member as Value[] | null)?.length !== 0),
    ),
  ) as Fields;

class ScriptWriter {
  readonly drivers = new Set<string>();
  private readonly reads = new Map<string, Value>();
  private readonly calls: Value[] = [];
  private readonly requests: Value[] = [];
  private readonly readings = new Map<string, Omit<Noise, 'step'>>();

  constructor(private readonly literals: LiteralWriter) {}

  get members(): Record<string, Value> {
    const { calls, requests } = this;
    return {
      reads: [...this.reads.values()],
      calls,
      requests,
      readings: [...this.readings.values()],
      drivers: [...this.drivers],
    };
  }

  add(part: Part): void {
    const { execution, attempt: only, branch } = part;
    const journal = journalOf(execution);
    if (journal) this.addJournal(journal, part);
    for (const attempt of only ? [only] : execution.attempts)
      for (const call of attempt.calls ?? [])
        if (
          call.protocol &&
          !call.isBehindDeps &&
          !HANDSHAKE.test(call.name) &&
          (branch ?? call.branch) === call.branch
        )
          this.addRequest(call, hasTimedOut(attempt));
  }

  private addJournal({ reads, calls, noise }: Journal, { execution, attempt }: Part): void {
    const { steps, attempts } = execution;
    const position = steps.findIndex((each) => attempt && each.attempts.includes(attempt));
    const step = steps[position];
    const until = step?.attempts[step.attempts.indexOf(attempt!) + 1]?.start ?? Infinity;
    // An event step's handler only builds the event. It is Prose that publishes it.
    const isProses = (path: string): boolean => step?.kind === 'event' && path.startsWith('deps.eventPublisher');
    for (const read of reads) {
      // A property is noted only when it is first read, which may have been in an earlier step.
      const isEarlier = steps.slice(0, position).some(({ name }) => name === read.step) && !read.read.includes('#');
      if ((!step || read.step === step.name || isEarlier) && !isProses(read.read) && !read.isLogger)
        this.reads.set(read.read, fields({ read: read.read, ...this.answer(read) }));
    }
    for (const call of calls) {
      if (
        step &&
        (call.step !== step.name || call.start < attempt!.start - 1 || call.start >= until || isProses(call.call))
      )
        continue;
      const own = attempts.findLast(({ start }) => start <= call.start);
      const callbacks = call.callbacks?.map(({ at, time, args, returnedAt }) =>
        fields({
          at,
          time: time === undefined ? time : 0,
          args: args.map((each) => this.answer(each)),
          returnedAt: returnedAt === undefined ? returnedAt : 0,
        }),
      );
      const takes = call.isAsync && own && hasTimedOut(own) ? this.timeOf(call) : undefined;
      this.calls.push(
        fields({
          call: call.call,
          args: this.expectation(call.args),
          isAsync: call.isAsync,
          ...this.answer(call),
          callbacks,
          takes,
        }),
      );
    }
    for (const { kind, reader, values } of noise.filter((each) => !step || each.step === step.name))
      getOrAdd(this.readings, `${kind} ${reader}`, () => ({ kind, reader, values: [] })).values.push(...values);
  }

  private addRequest(call: Call, isTimed: boolean): void {
    const { protocol, name, request, driver = '', value, error } = call;
    if (IMPORTABLE.includes(driver)) this.drivers.add(driver);
    const verb = name.split(' ', 1)[0]!;
    const what =
      protocol === 'http'
        ? `${verb} ${textIn(request, 'url')}`
        : protocol === 'sql'
          ? (textIn(request, 'statement') ?? name)
          : verb;
    const sends = memberOf(request, protocol === 'http' ? 'body' : protocol === 'sql' ? 'parameters' : 'arguments');
    const headers = memberOf(value, 'headers');
    const telling = Object.entries(isFields(headers) ? headers : {}).filter(([key]) => !IDLE_HEADER.test(key));
    const reply =
      protocol === 'http'
        ? fields({
            status: memberOf(value, 'status'),
            headers: Object.fromEntries(telling),
            body: memberOf(value, 'body'),
          })
        : value;
    this.requests.push(
      fields({
        [protocol!]: what,
        sends: memberOf(request, 'leftOut') ? this.anything() : sends && this.expectation(sends),
        reply: error === undefined ? reply : undefined,
        error: error && this.real(error),
        takes: isTimed ? this.timeOf(call) : undefined,
      }),
    );
  }

  private timeOf({ start, end }: { start: number; end?: number }): Value {
    return end === undefined ? { $: 'number', text: 'Infinity' } : Math.ceil(end - start) + 25;
  }

  private answer({ value, error, handle, argument, fromCallback, isFunction }: Answer): Fields {
    const isNothing = isTagged(value) && value.$ === 'undefined';
    return fields({
      value: isNothing ? undefined : value && this.real(value),
      error: error && this.real(error),
      handle,
      argument,
      fromCallback,
      isFunction,
    });
  }

  /** Errors are written as errors, since code may throw them on. */
  private real(value: Value): Value {
    if (whyMissing(value) !== undefined) return value;
    if (!isFields(value) || !value.$error) return mapMembers(value, (member) => this.real(member));
    const kept = Object.entries(value).filter(([key]) => !NOT_OF_AN_ERROR.includes(key) && key !== '$class');
    return this.literals.wrapped('Object.assign(new Error(), ', Object.fromEntries(kept), ')');
  }

  private expectation(value: Value): Value {
    const isUnknown = whyMissing(value) !== undefined || (isFields(value) && Boolean(value.$error));
    return isUnknown ? this.anything() : mapMembers(value, (member) => this.expectation(member));
  }

  private anything(): Value {
    return this.literals.wrapped('anything', undefined, '');
  }
}

/** Nothing, if the parts asked for nothing and their dependencies were not recorded. */
export function playbackScript(parts: Part[], literals: LiteralWriter): Fields | undefined {
  const writer = new ScriptWriter(literals);
  for (const part of parts) writer.add(part);
  const [{ execution, attempt, branch }] = parts as [Part];
  const journal = journalOf(execution);
  const script = fields(writer.members);
  if (!Object.keys(script).length && !(journal && !attempt)) return undefined;
  const startedAt = !attempt && journal?.startedAt;
  return fields({
    ...script,
    startedAt: startedAt ? { $: 'date', text: new Date(startedAt).toISOString() } : undefined,
    isShared: branch === undefined ? undefined : true,
  });
}
