import * as v from 'valibot';
import type { Question } from '../../../../observer/src/protocol/rerun.js';
import { check } from '../../model/schemas.js';
import type { Ask } from './sender.js';

const PATIENCE_MS = 20_000;
const ANSWER = v.object({ number: v.number(), result: v.optional(v.unknown()), error: v.optional(v.string()) });
const RESULTS: Partial<Record<Question['method'], v.GenericSchema>> = {
  'rerun.check': v.object({
    steps: v.array(v.string()),
    deps: v.picklist(['own', 'registered', 'last', 'none']),
    held: v.array(v.boolean()),
  }),
  'debugger.open': v.optional(
    v.pipe(v.string(), v.regex(/^ws:\/\/(127\.0\.0\.1|localhost|0\.0\.0\.0|\[::1?\]):\d+\/[\w-]+$/)),
  ),
};

/** The questions that are open on one observer's socket. */
export class Conversation {
  private readonly open = new Map<number, (answer: Omit<v.InferOutput<typeof ANSWER>, 'number'>) => void>();
  private count = 0;

  constructor(private readonly send: (text: string) => void) {}

  readonly ask: Ask = async (method, ...args) => {
    const number = ++this.count;
    const later = method === 'rerun.start' ? 'The rerun will start when it goes on.' : 'Let it go on, and try again.';
    const silence = { error: `It does not answer, and may be paused in a debugger. ${later}` };
    const timer = setTimeout(() => this.open.get(number)?.(silence), PATIENCE_MS);
    const { result, error } = await new Promise<{ result?: unknown; error?: string }>((resolve) => {
      this.open.set(number, resolve);
      this.send(JSON.stringify({ type: 'question', number, method, args } satisfies Question));
    });
    clearTimeout(timer);
    this.open.delete(number);
    if (error !== undefined) throw new Error(error);
    return check(RESULTS[method] ?? v.unknown(), result) as never;
  };

  /** Says whether the message was an answer. */
  take(message: string): boolean {
    if (!message.startsWith('{"type":"answer"')) return false;
    const answer = check(ANSWER, JSON.parse(message));
    this.open.get(answer.number)?.(answer);
    return true;
  }

  end(): void {
    for (const settle of this.open.values()) settle({ error: 'It went away before it answered. Try again.' });
  }
}
