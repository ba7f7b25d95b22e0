// The requests that an execution made when it was recorded, to the outside and to its dependencies. A replay crosses them off.
import type { DependencyCall } from '../../../observer/src/protocol/journal.js';
import { isTransactionControl } from '../../core/model/calls.js';
import type { Call, Step } from '../../core/model/execution.js';
import { getOrAdd } from '../../core/support/maps.js';
import { HANDSHAKE } from '../../core/model/handshake.js';
import { wasCutShort, type Recorded } from './recorded.js';
import { contentOf, dependencyContent, type RequestContent } from './request-content.js';

/** An answer that took less needed no turn of the event loop, so the recording does not show who waited for it. */
const SHORTEST_WAIT_MS = 1;

export interface Expected extends RequestContent {
  step: string;
  start: number;
  end: number | undefined;
  call?: Call;
  dependency?: DependencyCall;
  /** It was still going when its attempt was given up on. */
  isLate: boolean;
  /** A link in a chain such as `db.select().from()`, which may be made at any time before its end. */
  isLink: boolean;
  /** Without a journal, what `deps.db` and the publisher did is among the calls, and no replay does it. */
  isOptional: boolean;
  isTaken?: boolean;
  isAnswered?: boolean;
}

export class Ledger {
  /** In the order in which the replay made them. */
  readonly taken: Expected[] = [];
  private readonly all: Expected[] = [];
  private readonly byKey = new Map<string, Expected[]>();

  /** The steps that are `done` are not run again. */
  constructor(recorded: Recorded | undefined, done: ReadonlySet<string>) {
    if (!recorded) return;
    const { execution, journal } = recorded;
    const steps = new Map(execution.steps.map((step) => [step.name, step]));
    const isLate = (step: Step | undefined, start: number, end = Infinity): boolean => {
      const attempt = step?.attempts.findLast((each) => each.start <= start);
      return attempt !== undefined && wasCutShort(execution, attempt) && end >= (attempt.end ?? Infinity) - 1;
    };
    const calls = execution.steps.flatMap((step) =>
      step.attempts
        .flatMap((attempt) => attempt.calls ?? [])
        .filter((call) => call.protocol && !call.isBehindDeps && !HANDSHAKE.test(call.name))
        .map((call): Expected => {
          const end = call.status === 'completed' || call.status === 'failed' ? call.end : undefined;
          const isOptional =
            !journal && (step.kind === 'event' || (step.kind === 'transaction' && isTransactionControl(call)));
          return {
            ...contentOf(call, execution),
            step: step.name,
            start: call.start,
            end,
            call,
            isLate: isLate(step, call.start, end),
            isLink: false,
            isOptional,
          };
        }),
    );
    const dependencies = (journal?.calls ?? []).map((dependency): Expected => {
      const { call: path, args, step, start, isAsync, handle, callbacks } = dependency;
      const end = isAsync ? dependency.end : (callbacks?.at(-1)?.time ?? dependency.end);
      const isLink = !isAsync && handle !== undefined;
      return {
        ...dependencyContent(path, args),
        step,
        start,
        end,
        dependency,
        isLate: isLate(steps.get(step), start, end),
        isLink,
        isOptional: false,
      };
    });
    this.all = [...calls, ...dependencies].filter(({ step }) => !done.has(step)).sort((a, b) => a.start - b.start);
    for (const expected of this.all)
      getOrAdd(this.byKey, `${expected.family} ${expected.key}`, () => []).push(expected);
  }

  /** The step's own come first. An edit may have moved a request to another step. */
  take({ family, key }: RequestContent, step: string, fits: (expected: Expected) => boolean): Expected | undefined {
    const alike = this.byKey.get(`${family} ${key}`) ?? [];
    const found =
      alike.find((each) => !each.isTaken && each.step === step && fits(each)) ??
      alike.find((each) => !each.isTaken && each.step !== step && fits(each));
    if (found) this.taken.push(Object.assign(found, { isTaken: true }));
    return found;
  }

  /** What a request that was not recorded has most likely taken the place of. */
  nearest({ family, key, label }: RequestContent, step: string): Expected | undefined {
    const open = this.unmade(step).filter((each) => each.family === family);
    const start = (text: string): string => text.split(/[ (]/, 1)[0]!.toLowerCase();
    return (
      open.find((each) => each.label === label) ??
      open.find((each) => each.key === key) ??
      open.find((each) => family === 'sql' && start(each.label) === start(label))
    );
  }

  /** A request of this step that the replay still waits for, though it had been answered by that time of the recording. */
  unansweredAt(step: string, time: number): Expected | undefined {
    const pending = this.taken.find(({ step: own, start, end = Infinity, isAnswered, isLate, call, dependency }) => {
      const isAwaited = dependency
        ? dependency.isAsync
        : !call?.driver?.includes('sqlite') && call?.error === undefined;
      return !isAnswered && own === step && isAwaited && !isLate && end <= time && end - start >= SHORTEST_WAIT_MS;
    });
    return pending && !this.haveOverlaps([step]) ? pending : undefined;
  }

  unmade(step: string): Expected[] {
    return this.all.filter((each) => each.step === step && !each.isTaken && !each.isOptional);
  }

  /**
   * The first request that the replay made before one which, in the recording, had ended before it began. Where requests
   * overlapped, they did so in an order that nothing fixes, and `isCertain` is false.
   */
  outOfOrder(): { early: Expected; late: Expected; isCertain: boolean } | undefined {
    let early: Expected | undefined;
    for (const late of this.taken.filter(({ isLink }) => !isLink)) {
      if (early && late.start < early.start && (late.end ?? Infinity) <= early.start)
        return { early, late, isCertain: !this.haveOverlaps([early.step, late.step]) };
      if (!early || late.start > early.start) early = late;
    }
    return undefined;
  }

  private haveOverlaps(steps: string[]): boolean {
    // A transaction is around its statements, and not beside them.
    const requests = this.all.filter(({ step, dependency }) => steps.includes(step) && !dependency?.fromCallback);
    return requests.some(({ start }, at) => at > 0 && start < (requests[at - 1]!.end ?? Infinity));
  }
}
