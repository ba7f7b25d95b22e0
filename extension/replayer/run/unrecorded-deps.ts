// What a flow gets for dependencies that were not recorded. A step that uses one is not checked. Prose's own use of
// `db` and `eventPublisher` is answered, so that the handlers of those steps still run.
import type { Step } from '../../core/model/execution.js';
import { looksLikeLogger, SILENT_LOGGER } from '../stand-ins/deps.js';
import type { RunState } from './run-state.js';

export const hadPublisher = (step: Step | undefined): boolean =>
  !step?.attempts.some(({ events }) => events.some(({ unpublished }) => unpublished === 'no-publisher'));

export class UnrecordedDeps {
  constructor(
    private readonly run: RunState,
    /** The recording of the step that is running. */
    private readonly step: Step | undefined,
    /** Why they were not recorded, if turning that on would not help. */
    private readonly why: string | undefined,
  ) {}

  member(key: string | symbol, isForProse: boolean): unknown {
    const { step } = this;
    if (typeof key === 'symbol' || key === 'then') return undefined;
    if (looksLikeLogger(key)) return SILENT_LOGGER;
    if (!isForProse || (key !== 'db' && key !== 'eventPublisher')) return this.refuse(`deps.${key}`);
    // The real one may have been what failed the step.
    const use = (): void =>
      void (step?.attempts.some(({ status }) => status === 'failed') && this.refuse(`deps.${key}`));
    const transaction = (work: (tx: object) => unknown): unknown => (use(), work(this.transaction()));
    if (key === 'db') return step?.attempts.some(({ notRun }) => notRun) ? undefined : { transaction };
    if (step?.kind === 'event' && !step.attempts.at(-1)?.events.length)
      this.run.notes.doubts.add('may have had no publisher, and dependencies were not recorded');
    return hadPublisher(step) ? { publish: use } : undefined;
  }

  refuse(name: string): never {
    return this.run.refuse(`uses ${name}, ${this.why ?? 'and dependencies were not recorded'}`, this.why === undefined);
  }

  private transaction(): object {
    const refuse = (): never => this.refuse('its transaction');
    return new Proxy(
      {},
      {
        get: (_target, key) => (typeof key === 'symbol' || key === 'then' ? undefined : refuse()),
        has: refuse,
        ownKeys: refuse,
        set: refuse,
      },
    );
  }
}
