import type { Tracer } from '../../recording/tracer.js';
import { isObject } from '../../values/reflect.js';
import { Brain } from './brain.js';
import type { Operation } from './patched-state.js';

/** The fields that are read. Each event has only some. */
export interface BrainEvent {
  type: string;
  brainRunId: string;
  brainTitle?: string;
  options?: unknown;
  initialState?: unknown;
  steps?: { title: string }[];
  stepTitle?: string;
  stepId?: string;
  stepIndex?: number;
  patch?: Operation[];
  halted?: boolean;
  error?: unknown;
  waitFor?: unknown;
  timeout?: number;
  response?: unknown;
  itemIndex?: number;
  item?: unknown;
  result?: unknown;
  prompt?: unknown;
  text?: unknown;
  toolName?: string;
  toolCallId?: string;
  input?: unknown;
  totalTokens?: number;
}

const isResume = (type: string): boolean => type === 'brain:resumed' || type === 'brain:webhook_response';

/** Positronic hands over an error's fields, and not the error. */
function asError(fields: unknown): Error {
  const {
    name = 'Error',
    message = 'Something that is not an Error was thrown.',
    stack,
  } = (isObject(fields) ? fields : {}) as Partial<Error>;
  return Object.defineProperties(new Error(message), { name: { value: name }, stack: { value: stack } });
}

/**
 * One run: its brains, outermost first. They share its id, so an event is the innermost brain's, unless it names an
 * outer brain or that brain's open step. Positronic can drop a brain with no closing event: a `.map` ends an item at the
 * first `brain:complete`, even that of a brain within the item's, and throws when an item waits for a webhook.
 */
export class Run {
  private readonly brains: Brain[] = [];
  private depth = -1;
  /** A resume is announced once for each level, from the outside in. */
  private isResuming = false;
  private hasRunInnerBrain = false;

  constructor(private readonly tracer: Tracer) {}

  get isOver(): boolean {
    return this.depth < 0;
  }

  take(event: BrainEvent): void {
    const { type, stepId, stepTitle, halted } = event;
    if (type === 'brain:start') this.enter(event, this.depth + 1, event.initialState ?? {});
    else if (isResume(type)) this.resume(event);
    else if (this.isOver && type === 'step:start') this.enter(event, 0);
    this.leaveDropped(event);
    const brain = this.brains[this.depth];
    if (!brain) return;
    switch (type) {
      case 'step:status':
        return brain.listSteps(event.steps?.map(({ title }) => String(title)) ?? []);
      case 'step:start':
        this.hasRunInnerBrain = false;
        return brain.beginStep(Number(event.stepIndex), String(stepTitle ?? ''), stepId);
      case 'step:complete':
        this.isResuming = false;
        if (halted) return brain.skipStep(stepTitle === undefined ? undefined : String(stepTitle));
        return brain.endStep(event.patch ?? []);
      case 'brain:complete':
        return this.leave(this.depth, 'completed');
      case 'brain:error':
        return this.leave(this.depth, 'failed', asError(event.error));
      case 'brain:cancelled':
        return this.leave(0, 'cancelled');
      case 'brain:paused':
      case 'brain:webhook':
        this.isResuming = false;
        for (const each of this.brains)
          each.wait(
            type === 'brain:paused' ? 'a signal to resume' : { webhooks: event.waitFor, timeout: event.timeout },
          );
        return;
      case 'iterate:item_complete':
        // An item that ran a brain has that brain's row.
        if (!this.hasRunInnerBrain)
          brain.endWork(undefined, `item ${Number(event.itemIndex) + 1}`, { item: event.item, result: event.result });
        return brain.beginWork(undefined);
      case 'prompt:start':
        return brain.log('prompt:', event.prompt);
      case 'prompt:assistant_message':
        return brain.log('model:', event.text);
      case 'prompt:tool_call':
        brain.log(`${event.toolName}:`, event.input);
        return brain.beginWork(event.toolCallId);
      case 'prompt:tool_result':
        return brain.endWork(event.toolCallId, String(event.toolName), event.result);
      case 'prompt:complete':
        return brain.log(`${event.totalTokens} tokens`);
    }
  }

  /** The depth of the brain that a closing event names, or -1. */
  private depthNamedBy({ type, brainTitle, stepId, stepTitle, halted }: BrainEvent): number {
    const active = this.brains.slice(0, this.depth + 1);
    if (type === 'iterate:item_complete' || (type === 'step:complete' && !halted))
      return active.findLastIndex((brain) => brain.isIn({ id: stepId, title: stepTitle }));
    if (!brainTitle || (type !== 'brain:complete' && type !== 'brain:error')) return -1;
    return active.findLastIndex(({ title }) => title === undefined || title === brainTitle);
  }

  private leaveDropped(event: BrainEvent): void {
    const depth = this.depthNamedBy(event);
    if (depth >= 0 && depth < this.depth) this.leave(depth + 1, 'cancelled');
  }

  private enter(
    { brainTitle, brainRunId, options, response }: BrainEvent,
    depth: number,
    initialState?: unknown,
  ): void {
    const outer = this.brains[depth - 1];
    outer?.record();
    this.leave(depth, 'cancelled');
    const input = initialState === undefined ? { options, response } : { options, initialState };
    const start = {
      title: brainTitle || undefined,
      runId: outer ? undefined : brainRunId,
      input,
      initialState,
      parent: outer?.attempt,
    };
    this.depth = depth;
    this.brains[depth] = new Brain(this.tracer, start);
    if (initialState !== undefined) this.isResuming = false;
  }

  private resume(event: BrainEvent): void {
    const depth = this.isResuming ? this.depth + 1 : 0;
    if (!this.brains[depth]) this.enter(event, depth);
    this.depth = depth;
    this.isResuming = true;
    this.brains[depth]?.resume(event.response);
  }

  /** Ends the brain at this depth, and any within it. */
  private leave(depth: number, status: 'completed' | 'failed' | 'cancelled', error?: Error): void {
    const ended = this.brains.splice(depth);
    this.depth = depth - 1;
    this.hasRunInnerBrain ||= ended.length > 0;
    for (const brain of ended.reverse()) brain.end(status, error);
  }
}
