// Spans that `prose-observer/otel` made, and those under them, as the events of executions.
import { createHash } from 'node:crypto';
import { STEP_KINDS, type Site } from '../../../../observer/src/protocol/events.js';
import { ATTRIBUTES as A } from '../../../../observer/src/protocol/span-attributes.js';
import type { ProcessInfo } from '../../../../observer/src/protocol/transport.js';
import { escapeKey } from '../../../../observer/src/protocol/values.js';
import { quietly } from '../../../../observer/src/shared/quietly.js';
import { getOrAdd } from '../../support/maps.js';
import type { ForeignSpan } from './read-spans.js';

/** An event that has yet to be checked, like anything else in a file. */
type Unchecked = { type: string; t: number } & Record<string, unknown>;

const DEEPEST = 100;
const TRANSPORT_TAGS = /^(internal\.span\.format|otel\.(status_\w+|(scope|library)\.\w+)|error|error\.message)$/;

const textOf = ({ attributes }: ForeignSpan, key: string): string | undefined => {
  const value = attributes.get(key);
  return typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean'
    ? String(value)
    : undefined;
};
const numberOf = (span: ForeignSpan, key: string): number | undefined =>
  /^\d{1,9}$/.test(textOf(span, key) ?? '') ? Number(textOf(span, key)) : undefined;
const flagOf = (span: ForeignSpan, key: string): true | undefined => textOf(span, key) === 'true' || undefined;

/** A backend may have cut the JSON short. */
function valueOf(span: ForeignSpan, key: string): unknown {
  const json = textOf(span, key);
  return json === undefined ? undefined : (quietly(() => [JSON.parse(json) as unknown]) ?? [{ $: 'truncated' }])[0];
}

function errorOf(span: ForeignSpan): unknown {
  if (!span.failure) return undefined;
  const { message = '', exception } = span.failure;
  const whole = valueOf(span, A.error) as { $?: unknown; stack?: unknown } | undefined;
  const stack = exception?.get('exception.stacktrace');
  if (whole !== undefined && whole?.$ !== 'truncated') return stack && whole?.stack ? { ...whole, stack } : whole;
  const name = textOf(span, A.errorType) ?? exception?.get('exception.type') ?? 'Error';
  return { $error: true, name, message: exception?.get('exception.message') ?? message, stack };
}

/** Neither an end time nor an outcome says that it ended. */
const isOpen = (span: ForeignSpan): boolean => !span.hasEnd && !span.failure && !span.attributes.has(A.status);

function siteOf(span: ForeignSpan): Site | undefined {
  const [file, line] = [textOf(span, A.file), numberOf(span, A.line)];
  return file === undefined || line === undefined ? undefined : { file, line, column: numberOf(span, A.column) ?? 1 };
}

function processOf({ resource }: ForeignSpan): ProcessInfo {
  const [name = 'unknown', host = '', pid] = ['service.name', 'host.name', 'process.pid']
    .map((key) => resource.get(key))
    .map((value) => (typeof value === 'string' || typeof value === 'number' ? String(value) : undefined));
  const instance = createHash('sha1')
    .update(JSON.stringify([name, host, pid]))
    .digest('hex')
    .slice(0, 12);
  return { instance, name, host, pid: /^\d{1,9}$/.test(pid ?? '') ? Number(pid) : 0, cwd: '', command: '' };
}

/** All the spans of a file, each of which is used once. */
export class SpanForest {
  private readonly spans: ForeignSpan[];
  private readonly children = new Map<string | undefined, ForeignSpan[]>();
  /** Where each flow that another ran belongs. */
  private readonly parents = new Map<ForeignSpan, object>();
  private readonly used = new Set<ForeignSpan>();

  constructor(all: ForeignSpan[]) {
    this.spans = [...new Map(all.map((span) => [span.id, span])).values()].sort(
      (a, b) => a.start - b.start || a.end - b.end,
    );
    for (const span of this.spans) getOrAdd(this.children, span.parentId, () => []).push(span);
    if (this.unended) this.stretchUnended();
  }

  get unended(): number {
    return this.spans.filter(({ hasEnd }) => !hasEnd).length;
  }

  /** Steps whose flow's span is missing, as when it had not ended. */
  get strays(): number {
    return this.spans.filter((span) => textOf(span, A.kind) === 'step' && !this.used.has(span)).length;
  }

  executions(): { process: ProcessInfo; events: Unchecked[] }[] {
    const flows = this.spans
      .filter((span) => textOf(span, A.kind) === 'flow')
      .map((flow) => ({ flow, events: this.eventsOf(flow) }));
    return flows.map(({ flow, events }) => {
      if (events[0]) events[0].parent = this.parents.get(flow);
      return {
        process: processOf(flow),
        events: events.map((event) => ({ ...event, id: flow.id, t: event.t - flow.start })),
      };
    });
  }

  /** A span with no end time lasted at least as long as the spans within it. */
  private stretchUnended(): void {
    const byId = new Map(this.spans.map((span) => [span.id, span]));
    for (const { parentId = '', end } of this.spans) {
      let holder = byId.get(parentId);
      while (holder && !holder.hasEnd && holder.end < end) {
        holder.end = end;
        holder = byId.get(holder.parentId ?? '');
      }
    }
  }

  private under(parent: ForeignSpan, kind: string | undefined): ForeignSpan[] {
    return (this.children.get(parent.id) ?? []).filter(
      (span) => textOf(span, A.kind) === kind && !this.used.has(span) && this.used.add(span),
    );
  }

  private eventsOf(flow: ForeignSpan): Unchecked[] {
    const steps = this.under(flow, 'step');
    const listed = valueOf(flow, A.plan);
    const sites = new Map(steps.map((step) => [textOf(step, A.name), siteOf(step)]));
    const planned: unknown[] = Array.isArray(listed)
      ? listed
      : steps.map((step) => [textOf(step, A.name), textOf(step, A.stepKind)]);
    const plan = planned.filter(Array.isArray).map(([name, kind]) => ({
      name: String(name),
      kind: STEP_KINDS.find((known) => known === kind) ?? 'step',
      site: sites.get(String(name)),
    }));
    const events: Unchecked[] = [
      {
        type: 'flow.start',
        t: flow.start,
        ts: flow.start / 1000,
        flow: textOf(flow, A.name) ?? flow.name,
        value: valueOf(flow, A.input),
        stateOff: !flow.attributes.has(A.input) || undefined,
        callerId: textOf(flow, A.correlationId),
        runId: textOf(flow, A.runId),
        resumed: flagOf(flow, A.resumed),
        fromStore: flagOf(flow, A.fromStore),
        runtime: textOf(flow, A.runtime),
        isImported: true,
        site: siteOf(flow),
        plan,
      },
    ];
    const addChanges = (span: ForeignSpan, t: number): void => {
      const changes = valueOf(span, A.changes) ?? [];
      for (const change of (Array.isArray(changes) ? changes : [null]) as ({ set?: { $more?: number } } | null)[]) {
        if (!change || change.set?.$more) events.push({ type: 'withheld', t });
        if (change) events.push({ ...change, type: 'state', t });
      }
    };
    let call = -1;
    for (const span of steps) {
      const step = textOf(span, A.name) ?? span.name;
      addChanges(span, span.start);
      if (textOf(span, A.status) === 'skipped') events.push({ type: 'step.skip', t: span.start, step });
      const attempts = this.under(span, 'attempt');
      for (const [index, attempt] of attempts.entries()) {
        events.push({ type: 'step.start', t: attempt.start, step });
        this.addWork(events, flow, attempt, { call: ++call });
        for (const branch of this.under(attempt, 'branch').sort(
          (a, b) => (numberOf(a, A.number) ?? 0) - (numberOf(b, A.number) ?? 0),
        )) {
          const scope = { call, branch: numberOf(branch, A.number) ?? 0 };
          events.push({ type: 'branch.start', t: branch.start, name: textOf(branch, A.functionName), ...scope });
          this.addWork(events, flow, branch, scope);
          if (isOpen(branch)) continue;
          events.push({
            type: 'branch.end',
            t: branch.end,
            value: valueOf(branch, A.result),
            error: errorOf(branch),
            ...scope,
          });
        }
        const [t, error] = [attempt.end, errorOf(attempt)];
        addChanges(attempt, t);
        if (error !== undefined) events.push({ type: 'step.error', t, step, error });
        else if (textOf(attempt, A.status) === 'completed')
          events.push({ type: 'step.end', t, step, value: valueOf(attempt, A.result) });
        // A step that outlasts its last attempt was waiting to retry.
        if (error !== undefined && (attempts[index + 1] ?? span.end > t))
          events.push({
            type: 'step.retry',
            t,
            step,
            attempt: index + 1,
            maxAttempts: numberOf(span, A.maxAttempts) ?? attempts.length,
          });
      }
    }
    addChanges(flow, flow.end);
    if (isOpen(flow)) return events;
    const [value, error, t] = [valueOf(flow, A.result), errorOf(flow), flow.end];
    if (flagOf(flow, A.mapFailed))
      events.push({ type: 'flow.end', t, status: 'completed' }, { type: 'flow.output', t, error });
    else
      events.push({
        type: 'flow.end',
        t,
        status: textOf(flow, A.status) ?? (error ? 'failed' : 'completed'),
        step: textOf(flow, A.exitStep),
        value,
        error,
      });
    return events;
  }

  /** The app's other spans within an attempt, in outline order, and the flows that it ran. */
  private addWork(events: Unchecked[], flow: ForeignSpan, holder: ForeignSpan, scope: object, depth: number = 0): void {
    for (const child of this.under(holder, 'flow'))
      if (child !== flow) this.parents.set(child, { id: flow.id, ...scope });
    for (const span of depth < DEEPEST ? this.under(holder, undefined) : []) {
      const details = [...span.attributes]
        .filter(([key]) => !TRANSPORT_TAGS.test(key))
        .map(([key, value]) => [escapeKey(key), value]);
      events.push({
        type: 'span',
        t: span.end,
        start: span.start - flow.start,
        name: span.hasEnd ? span.name : `${span.name} (no end recorded)`,
        depth,
        value: Object.fromEntries(details),
        error: errorOf(span),
        ...scope,
      });
      this.addWork(events, flow, span, scope, depth + 1);
    }
  }
}
