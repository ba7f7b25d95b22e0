import {
  context,
  SpanStatusCode,
  trace,
  type Attributes,
  type Context,
  type HrTime,
  type Span,
  type Tracer,
} from '@opentelemetry/api';
import { withParsedValues, type RecordedEvent } from '../../recording/events.js';
import type { Sink } from '../../recording/sink.js';
import { clip, errorMessage, errorName, plainText } from '../../protocol/display.js';
import type { ExecutionEvent, FlowStart, Labels, Outcome, Site } from '../../protocol/events.js';
import { ATTRIBUTES as A } from '../../protocol/span-attributes.js';
import { isFields, type Value } from '../../protocol/values.js';
import { quietly } from '../../shared/quietly.js';

interface WriterOptions {
  tracer: Tracer;
  /** Makes a value fit to be sent. Absent when none is to be. */
  bound?: (value: Value) => Value;
}

const LONGEST_MESSAGE = 2000;
const LONGEST_STACK = 8000;
const MOST_PLANNED = 200;
const MOST_CHANGES = 8;

/** A thrown object that is no error is a value like any other, and stays out of messages. */
const messageOf = (error: Value): string =>
  typeof error === 'object' && !(isFields(error) && error.$error) ? '' : clip(errorMessage(error), LONGEST_MESSAGE);

/** Turns one execution's events into spans as they come, so that each handler can run within its own. */
export class SpanWriter implements Sink {
  private readonly outer = context.active();
  private start!: FlowStart;
  private flow: Span | undefined;
  private step: { span: Span; name: string; attempts: number; error?: Value; failedAt?: number } | undefined;
  /** Those that are open, by call and branch. */
  private readonly open = new Map<string, Span>();
  private call = -1;
  private changes: Value[] = [];
  private endedAt = 0;

  constructor(private readonly options: WriterOptions) {}

  take(event: RecordedEvent, t: number): void {
    if (/^(?:call\.|test\.|journal)/.test(event.type)) return;
    // Without values, only an error is looked into.
    const needed = this.options.bound ? event : { ...event, value: undefined, set: undefined };
    this.write(withParsedValues(needed as RecordedEvent, '', t));
  }

  within<T>(call: number, branch: number | undefined, run: () => T): T {
    const span = this.open.get(`${call}/${branch}`);
    return span ? context.with(trace.setSpan(context.active(), span), run) : run();
  }

  close(): void {
    const { flow, open, endedAt } = this;
    this.flow = undefined;
    quietly(() => flow?.end(this.time(endedAt)));
    // A branch that outlives its flow still ends its own span.
    for (const [key, span] of open)
      if (key.endsWith('undefined') && open.delete(key)) quietly(() => span.end(this.time(endedAt)));
  }

  private write(event: ExecutionEvent): void {
    const { t } = event;
    const attemptKey = `${this.call}/undefined`;
    if (event.type === 'flow.start') {
      this.start = { ...event, value: undefined };
      const plan =
        event.plan?.length && event.plan.length <= MOST_PLANNED
          ? JSON.stringify(event.plan.map(({ name, kind }) => [name, kind]))
          : undefined;
      const facts = {
        [A.plan]: plan,
        [A.runtime]: event.runtime,
        [A.fromStore]: event.fromStore,
        [A.input]: this.json(event.value),
        ...this.code(event.site),
      };
      this.flow = this.begin('flow', event.flow, event.flow, t, this.outer, facts);
      return this.label(event);
    }
    if (event.type === 'branch.end') return this.finish(`${event.call}/${event.branch}`, event, t);
    if (event.type === 'branch.abandoned')
      return this.finish(`${event.call}/${event.branch}`, {}, t, { [A.status]: 'unknown' });
    const { flow } = this;
    if (!flow) return;
    switch (event.type) {
      case 'state':
        return this.change(event.by, event.set, event.unset);
      case 'withheld':
        return void this.changes.push(null);
      case 'step.skip':
      case 'step.start': {
        this.label(event);
        if (this.step?.name !== event.step || this.step.error === undefined) this.beginStep(event.step, t);
        const step = Object.assign(this.step!, { error: undefined, failedAt: undefined });
        if (event.type === 'step.skip') return this.endStep('skipped', t);
        const attempt = this.begin('attempt', `${step.name} attempt`, step.name, t, this.under(step.span), {
          [A.number]: ++step.attempts,
        });
        return void this.open.set(`${++this.call}/undefined`, attempt);
      }
      case 'step.end':
        if (event.merged && isFields(event.value)) this.change('result', event.value);
        this.finish(attemptKey, event, t, this.takeChanges());
        return this.endStep('completed', t);
      case 'step.error':
        if (this.step) Object.assign(this.step, { error: event.error ?? null, failedAt: t });
        return this.finish(attemptKey, { error: event.error ?? null }, t, this.takeChanges());
      case 'step.retry':
        if (this.step) this.step.failedAt = undefined;
        return void this.step?.span.setAttribute(A.maxAttempts, event.maxAttempts);
      case 'branch.start': {
        const name = event.name ?? `branch ${(event.branch ?? 0) + 1}`;
        const parent = this.under(this.open.get(`${event.call}/undefined`) ?? flow);
        return void this.open.set(
          `${event.call}/${event.branch}`,
          this.begin('branch', name, name, t, parent, { [A.number]: event.branch, [A.functionName]: event.name }),
        );
      }
      case 'flow.wait':
      case 'flow.resume':
        return void flow.addEvent(event.type, this.time(t));
      case 'flow.output':
        this.endedAt = t;
        return this.describe(
          flow,
          event,
          t,
          event.error === undefined ? {} : { [A.status]: 'failed', [A.mapFailed]: true },
        );
      case 'flow.end':
        this.endedAt = t;
        this.endStep(event.status, t);
        this.describe(flow, event, t, { [A.status]: event.status, [A.exitStep]: event.step, ...this.takeChanges() });
        // Only an instrumented flow of Prose's has `map()` still to come.
        if (!this.start.plan || this.start.runtime !== undefined) this.close();
    }
  }

  private begin(kind: string, title: string, name: string, t: number, parent: Context, facts: Attributes): Span {
    return this.options.tracer.startSpan(
      title,
      { startTime: this.time(t), attributes: { [A.kind]: kind, [A.name]: name, ...facts } },
      parent,
    );
  }

  private beginStep(name: string, t: number): void {
    this.endStep('unknown', t);
    const planned = this.start.plan?.find((step) => step.name === name);
    const facts = { [A.stepKind]: planned?.kind, ...this.code(planned?.site), ...this.takeChanges() };
    this.step = { span: this.begin('step', name, name, t, this.under(this.flow!), facts), name, attempts: 0 };
  }

  private endStep(status: string, t: number): void {
    const { span, error, failedAt = t } = this.step ?? {};
    this.step = undefined;
    span?.setAttribute(A.status, status);
    if (error !== undefined)
      span
        ?.setAttribute(A.errorType, errorName(error))
        .setStatus({ code: SpanStatusCode.ERROR, message: messageOf(error) });
    span?.end(this.time(failedAt));
  }

  private finish(key: string, outcome: Outcome, t: number, facts?: Attributes): void {
    const span = this.open.get(key);
    if (!span) return;
    this.open.delete(key);
    this.describe(span, outcome, t, { [A.status]: outcome.error === undefined ? 'completed' : 'failed', ...facts });
    span.end(this.time(t));
  }

  private describe(span: Span, { value, error }: Outcome, t: number, facts: Attributes): void {
    span.setAttributes({ ...facts, [A.result]: this.json(value), [A.error]: this.json(error) });
    if (error === undefined) return;
    const stack =
      isFields(error) && error.$error && error.stack !== undefined
        ? clip(plainText(error.stack), LONGEST_STACK)
        : undefined;
    const [name, message] = [errorName(error), messageOf(error)];
    span.recordException({ name, message, stack }, this.time(t));
    span.setAttribute(A.errorType, name).setStatus({ code: SpanStatusCode.ERROR, message });
  }

  private label({ callerId, runId, resumed }: Labels): void {
    this.flow?.setAttributes({ [A.correlationId]: callerId, [A.runId]: runId, [A.resumed]: resumed });
  }

  private change(by: string, set: Value, unset?: string[]): void {
    const { bound } = this.options;
    if (bound && this.changes.length <= MOST_CHANGES)
      this.changes.push(this.changes.length < MOST_CHANGES ? { by, set: bound(set), ...(unset && { unset }) } : null);
  }

  private takeChanges(): Attributes {
    const changes = this.changes.splice(0);
    return changes.length && this.options.bound ? { [A.changes]: JSON.stringify(changes) } : {};
  }

  private code(site: Site | undefined): Attributes {
    return site ? { [A.file]: site.file ?? this.start.site?.file, [A.line]: site.line, [A.column]: site.column } : {};
  }

  private json(value: Value | undefined): string | undefined {
    return value === undefined || !this.options.bound ? undefined : JSON.stringify(this.options.bound(value));
  }

  private under(span: Span): Context {
    return trace.setSpan(this.outer, span);
  }

  private time(t: number): HrTime {
    const micros = Math.round(this.start.ts * 1000) + t;
    return [Math.floor(micros / 1e6), (micros % 1e6) * 1000];
  }
}
