import { inScope, report, type StepScope } from '../../recording/scope.js';
import { moreFields, type Recording } from '../../recording/recording.js';
import { quietly } from '../../shared/quietly.js';
import { PROCEDURE_STEP } from '../../shared/step-names.js';

export type Ending = 'value' | 'error' | 'closed';

const MOST_ITEMS = 200;
const STATUSES = { value: 'completed', error: 'failed', closed: 'cancelled' } as const;

/** One call of a procedure, as an execution with one step. */
export class Call {
  private readonly scope: StepScope;
  private items = 0;

  constructor(private readonly recording: Recording) {
    this.scope = { recording, call: 0, attempt: { logLines: 0 } };
  }

  beginHandler(): void {
    quietly(() => this.recording.emit('step.start', moreFields({ step: PROCEDURE_STEP })));
  }

  /** Flows that `work` executes are nested under the handler. */
  within<T>(work: () => T): T {
    return inScope(this.scope, work);
  }

  noteItem(item: unknown, askedAt: number): void {
    if (++this.items > MOST_ITEMS) return;
    report(this.scope, 'span', { name: `item ${this.items}`, start: this.recording.timeOf(askedAt) }, ['value', item]);
  }

  endHandler(ending: Ending, outcome: unknown): void {
    const { recording, items } = this;
    if (items > MOST_ITEMS)
      report(this.scope, 'span', {
        name: `${items - MOST_ITEMS} more items, not recorded`,
        start: recording.timeOf(),
      });
    if (ending !== 'closed')
      quietly(() =>
        recording.emit(
          ending === 'value' ? 'step.end' : 'step.error',
          moreFields({ step: PROCEDURE_STEP }) + recording.field(ending, outcome),
        ),
      );
  }

  end(ending: Ending, outcome: unknown): void {
    quietly(() =>
      this.recording.end(STATUSES[ending], ending === 'closed' ? '' : this.recording.field(ending, outcome), NaN),
    );
  }
}
