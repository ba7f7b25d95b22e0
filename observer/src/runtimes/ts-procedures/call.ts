import type { AttemptTracer, ExecutionTracer } from '../../recording/tracer.js';
import { quietly } from '../../shared/quietly.js';
import { PROCEDURE_STEP } from '../../shared/step-names.js';

export type Ending = 'value' | 'error' | 'closed';

const MOST_ITEMS = 200;
const STATUSES = { value: 'completed', error: 'failed', closed: 'cancelled' } as const;

/** One call of a procedure, as an execution with one step. */
export class Call {
  private attempt: AttemptTracer | undefined;
  private items = 0;

  constructor(private readonly recording: ExecutionTracer) {}

  beginHandler(): void {
    this.attempt = quietly(() => this.recording.beginAttempt(PROCEDURE_STEP));
  }

  /** Flows that `work` executes are nested under the handler. */
  within<T>(work: () => T): T {
    return this.attempt ? this.attempt.run(work) : work();
  }

  noteItem(item: unknown, waitedMs: number): void {
    if (++this.items > MOST_ITEMS) return;
    const start = Math.max(0, this.recording.elapsed() - Math.round(waitedMs * 1000));
    this.attempt?.report({ type: 'span', name: `item ${this.items}`, start }, 'value', item);
  }

  endHandler(ending: Ending, outcome: unknown): void {
    const { recording, attempt, items } = this;
    if (items > MOST_ITEMS)
      attempt?.report({
        type: 'span',
        name: `${items - MOST_ITEMS} more items, not recorded`,
        start: recording.elapsed(),
      });
    attempt?.end();
    if (ending === 'closed') return;
    const type = ending === 'value' ? 'step.end' : 'step.error';
    quietly(() => recording.emit({ type, step: PROCEDURE_STEP, ...recording.outcome(ending, outcome) }));
  }

  end(ending: Ending, outcome: unknown): void {
    const { recording } = this;
    quietly(() => {
      recording.emit({
        type: 'flow.end',
        status: STATUSES[ending],
        ...(ending !== 'closed' && recording.outcome(ending, outcome)),
      });
      recording.close();
    });
  }
}
