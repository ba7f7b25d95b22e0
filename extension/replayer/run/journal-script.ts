// Answers the stand-ins for one execution's dependencies from its journal.
import { describeArguments } from '../../../observer/src/journal/arguments.js';
import { readerOf } from '../../../observer/src/journal/noise.js';
import type {
  Answer,
  Callback,
  DependencyCall,
  DependencyRead,
  Journal,
} from '../../../observer/src/protocol/journal.js';
import type { Value } from '../../../observer/src/protocol/values.js';
import type { WatchedRecording } from '../../../observer/src/recording/watcher.js';
import { isObject } from '../../../observer/src/values/reflect.js';
import { getOrAdd } from '../../core/support/maps.js';
import { compareValues } from '../judge/values.js';
import { parseJson } from '../json.js';
import { kindsOfPaths, pathOfStandIn, type Script } from '../stand-ins/deps.js';
import type { Reviver } from '../stand-ins/revive.js';
import type { Expected } from './ledger.js';
import { dependencyContent } from './request-content.js';
import type { Requests } from './requests.js';
import type { RunState } from './run-state.js';

export interface ScriptOwner {
  run: RunState;
  recording: WatchedRecording;
  requests: Requests;
  reviver: Reviver;
  /** The recorded steps' names, in order. */
  stepNames: string[];
  step(): string;
  /** Gives a test of whether the attempt of this moment has ended. */
  watchAttempt(): () => boolean;
}

const UNFOLLOWED: Record<NonNullable<DependencyCall['unfollowed']>, string> = {
  listener: 'whose listener is not followed',
  'changed its arguments': 'which changed its argument',
  'too many callbacks': 'which called back more often than is recorded',
};

export class JournalScript implements Script<Value> {
  private readonly reads = new Map<string, DependencyRead[]>();
  private readonly kinds: Map<string, 'object' | 'function'>;
  private readonly counts = new Map<string, number>();
  /** Data that was read from a dependency is one object, however often it is read. */
  private readonly data = new Map<Answer, { value: unknown; json?: string; path: string }>();
  private readonly underWay = new WeakMap<DependencyCall, { expected: Expected; isAttemptOver: () => boolean }>();

  constructor(
    private readonly journal: Journal,
    private readonly owner: ScriptOwner,
  ) {
    for (const read of journal.reads) getOrAdd(this.reads, read.read, () => []).push(read);
    this.kinds = kindsOfPaths(journal);
  }

  /** The value that it had by this reading of this step, or else the first that it had. */
  read(path: string): DependencyRead | undefined {
    const versions = this.reads.get(path);
    if (!versions || versions.length === 1) return versions?.[0];
    const { run, stepNames } = this.owner;
    const step = this.owner.step();
    const nth = this.counts.get(`${step} ${path}`) ?? 0;
    this.counts.set(`${step} ${path}`, nth + 1);
    const position = (name: string): number => (stepNames.includes(name) ? stepNames.indexOf(name) : Infinity);
    if (versions.some((each) => each.step === step && each.nth))
      run.notes.doubts.add(`reads ${path}, which changed while the step ran`);
    return (
      versions.findLast((each) =>
        each.step === step ? (each.nth ?? 0) <= nth : position(each.step) < position(step),
      ) ?? versions[0]
    );
  }

  knows(path: string): 'object' | 'function' | undefined {
    return this.kinds.get(path);
  }

  readUnknown(path: string): void {
    this.refuseIfCut();
    this.owner.run.notes.unknownReads.add(path);
  }

  call(path: string, args: unknown[]): DependencyCall {
    const { run, requests } = this.owner;
    if (run.isOver) throw run.stop();
    this.refuseIfCut();
    // It was an object after all, so the call says all that there is to say.
    for (const read of run.notes.unknownReads) if (path.startsWith(read)) run.notes.unknownReads.delete(read);
    const expected = requests.take(
      dependencyContent(this.owner.recording.scrub(path), this.describe(path, args)),
      this.owner.step(),
    );
    const call = expected.dependency!;
    if (call.unfollowed) run.refuse(`calls ${expected.label}, ${UNFOLLOWED[call.unfollowed]}`);
    this.underWay.set(call, { expected, isAttemptOver: this.owner.watchAttempt() });
    return call;
  }

  revive(recorded: Value, answer: Answer, path: string): unknown {
    const { run, reviver, recording } = this.owner;
    const make = (): unknown => {
      const value = reviver.revive(recorded, path);
      for (const key of answer.unlisted ?? [])
        if (isObject(value)) run.hidden.define(value, key, run.hidden.make({ $: 'getter' }, `${path}.${key}`), false);
      return value;
    };
    if (!('read' in answer)) return run.hidden.given(make());
    const known = getOrAdd(this.data, answer, () => ({ value: make(), path, json: undefined }));
    if (isObject(known.value)) known.json ??= recording.encode('', known.value);
    return run.hidden.given(known.value);
  }

  wait(call: DependencyCall, ms: number, until: number): Promise<void> {
    const { expected, isAttemptOver } = this.underWay.get(call)!;
    return this.owner.requests.wait(expected, ms, until, isAttemptOver);
  }

  /** What a callback gives a dependency is part of the request, unless it comes straight back. */
  returned(call: DependencyCall, { returned }: Callback, outcome: unknown): void {
    const { run } = this.owner;
    if (call.fromCallback || returned === undefined || run.isOver || /\.(?:then|catch|finally)$/.test(call.call))
      return;
    const { label } = dependencyContent(call.call, []);
    const onGap = (): unknown => run.notes.gaps.add(`gives ${label} something hidden, which cannot be compared`);
    const changes = compareValues(
      (returned as Value[])[0],
      (this.describe('', [outcome]) as Value[])[0],
      'callback',
      onGap,
    );
    run.notes.changes.push(
      ...changes.map((change) => ({ ...change, kind: 'request' as const, path: `${label} › ${change.path}` })),
    );
    if (changes.length) run.stop();
  }

  askClass(path: string, above: (...args: never[]) => unknown): void {
    if (readerOf(above) === 'app') this.owner.run.block(`asks for the class of ${path}, which is not recorded`);
  }

  /** Data of a dependency's is handed over as it is, so what a step did to it was never seen. */
  endStep(): void {
    const { run, recording } = this.owner;
    for (const known of this.data.values()) {
      if (known.json !== undefined && known.json !== recording.encode('', known.value))
        run.notes.gaps.add(`changes ${known.path} in place, which is not recorded`);
      known.json = undefined;
    }
  }

  private describe(path: string, args: unknown[]): Value {
    const { run, recording } = this.owner;
    const json = recording.encode(
      '',
      describeArguments(path, args, { pathOf: pathOfStandIn, isSecret: (name) => recording.isSecret(name) }),
      'thrown',
    );
    run.hidden.notePassed(json);
    return parseJson(json) as Value;
  }

  private refuseIfCut(): void {
    const { cutIn } = this.journal;
    const { stepNames, run } = this.owner;
    const position = stepNames.indexOf(this.owner.step());
    if (cutIn !== undefined && (position < 0 || position >= stepNames.indexOf(cutIn)))
      run.refuse('uses its dependencies past the limit of what is recorded');
  }
}
