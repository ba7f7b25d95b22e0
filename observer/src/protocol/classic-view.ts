import type { ObserverEvent, StateCapture } from './classic.js';
import { decode, readableJson } from './decode.js';
import type { ExecutionEvent } from './events.js';
import {
  applyPatch,
  dataKeys,
  fieldOf,
  isFields,
  unescapeKey,
  withoutChangeFlags,
  type Fields,
  type Value,
} from './values.js';

/** A step may be retried for ever, so only its latest attempts are known by their number. */
const MOST_ATTEMPTS = 1000;

const CLASSIC_TYPES: Record<string, ObserverEvent['type'] | undefined> = {
  'flow.start': 'flow.start',
  completed: 'flow.complete',
  failed: 'flow.error',
  exited: 'flow.break',
  'step.start': 'step.start',
  'step.skip': 'step.skipped',
  'step.end': 'step.complete',
  'step.error': 'step.error',
  'step.retry': 'step.retry',
};

/** Where each classic event carries its value. */
export const VALUE_FIELDS: Record<string, string | undefined> = {
  'flow.start': 'input',
  'flow.complete': 'output',
  'flow.break': 'returnValue',
  'step.complete': 'result',
};

/** Whether the nine events are made from events of this type. */
export const mattersToClassicView = (type: ExecutionEvent['type']): boolean =>
  type === 'state' || type === 'flow.end' || CLASSIC_TYPES[type] !== undefined;

export function classicError(error: Value | undefined): { error: object; errorDetails?: object } {
  const decoded = decode(error);
  if (!isFields(error) || !error.$error)
    return { error: { name: 'Error', message: typeof decoded === 'string' ? decoded : readableJson(decoded) } };
  const { name, message, stack, ...errorDetails } = decoded as Record<string, unknown>;
  return { error: { name, message, stack }, ...(Object.keys(errorDetails).length && { errorDetails }) };
}

/** The classic event that a richer one is shown to `redact` as, so that a function written for the nine covers it. */
function nearestType(event: ExecutionEvent): ObserverEvent['type'] {
  if (event.type === 'flow.ignoredInput' || event.type === 'flow.input') return 'flow.start';
  return `${event.type === 'flow.output' || event.type === 'flow.end' ? 'flow' : 'step'}.${'error' in event ? 'error' : 'complete'}`;
}

/** Translates one execution's events, in order, into classic ones. Richer events come out with a `detail`. */
export class ClassicView {
  private state: Fields = {};
  private stateBeforeStep: Fields = {};
  private readonly stepsByCall = new Map<number, string>();
  private call = -1;
  private flowName = '';
  private startedAt = 0;
  private hasState = true;
  private labels: { callerId?: string; runId?: string } = {};

  constructor(private readonly isFull: boolean) {}

  translate(event: ExecutionEvent): ObserverEvent {
    const earlier = this.state;
    this.follow(event);
    const classicType = CLASSIC_TYPES[event.type === 'flow.end' ? event.status : event.type];
    const type = classicType ?? nearestType(event);
    const ts = Math.floor(this.startedAt + event.t / 1000);
    const classic: Record<string, unknown> = {
      type,
      correlationId: event.id,
      flowName: this.flowName,
      ts,
      ...this.labels,
    };
    if (!classicType) classic.detail = event.type;
    if (/^step|break/.test(type))
      classic.stepName =
        'step' in event ? event.step : (this.stepsByCall.get('call' in event ? event.call : this.call) ?? '');
    if (/complete|error|break/.test(type)) classic.durationMs = ('ms' in event && event.ms) || 0;
    if (/error|retry/.test(type)) Object.assign(classic, classicError('error' in event ? event.error : undefined));
    const valueField = VALUE_FIELDS[type];
    if (valueField) classic[valueField] = decode(this.valueIn(event));
    if (event.type === 'step.retry') Object.assign(classic, { attempt: event.attempt, maxAttempts: event.maxAttempts });
    if (event.type === 'state') classic.state = this.capture(earlier);
    if (event.type === 'step.end' && this.hasState) classic.state = this.capture(this.stateBeforeStep);
    if ('uncertain' in event) classic.uncertain = true;
    return classic as unknown as ObserverEvent;
  }

  valueIn(event: ExecutionEvent): Value | undefined {
    return 'value' in event ? event.value : event.type === 'flow.end' ? this.state : undefined;
  }

  /** Once the execution has ended, only late log lines and results can still come. */
  forgetState(): void {
    this.state = this.stateBeforeStep = {};
  }

  private follow(event: ExecutionEvent): void {
    if ('callerId' in event && event.callerId !== undefined) this.labels.callerId = event.callerId;
    if ('runId' in event && event.runId !== undefined) this.labels.runId = event.runId;
    if (event.type === 'flow.start')
      [this.flowName, this.startedAt, this.hasState] = [event.flow, event.ts, !event.stateOff];
    if (event.type === 'state') this.state = applyPatch(this.state, event);
    if (event.type === 'step.end' && event.merged) this.state = applyPatch(this.state, { set: event.value as Fields });
    if (event.type !== 'step.start') return;
    this.stepsByCall.set(++this.call, event.step);
    this.stepsByCall.delete(this.call - MOST_ATTEMPTS);
    this.stateBeforeStep = this.state;
  }

  private capture(before: Fields): StateCapture {
    const after = this.state;
    if (this.isFull) return { mode: 'full', before: decode(before), after: decode(after) };
    const keys = dataKeys(after).filter((key) => fieldOf(before, key) !== after[key]);
    const differs = (key: string): boolean =>
      JSON.stringify(after[key]) !== withoutChangeFlags(JSON.stringify(before[key]));
    const changed = keys.filter((key) => Object.hasOwn(before, key) && differs(key));
    return {
      mode: 'diff',
      diff: {
        added: Object.fromEntries(
          keys.filter((key) => !Object.hasOwn(before, key)).map((key) => [unescapeKey(key), decode(after[key])]),
        ),
        removed: dataKeys(before)
          .filter((key) => !Object.hasOwn(after, key))
          .map(unescapeKey),
        changed: Object.fromEntries(
          changed.map((key) => [unescapeKey(key), { before: decode(before[key]), after: decode(after[key]) }]),
        ),
      },
    };
  }
}
