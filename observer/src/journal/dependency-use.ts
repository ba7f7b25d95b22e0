// Notes each read of a dependency and each call of one, and decides what the flow gets in return.
import {
  AS_DATA,
  KEYS,
  pathOfTest,
  type Answer,
  type Callback,
  type DependencyCall,
  type DependencyRead,
} from '../protocol/journal.js';
import { isNativePromise } from '../recording/outcomes.js';
import { BEHIND_DEPS, type Marks } from '../recording/watcher.js';
import { quietly } from '../shared/quietly.js';
import { isObject } from '../values/reflect.js';
import { describeArguments, isClass, namesIn, partsOfKey, type Describing } from './arguments.js';
import type { Entries } from './entries.js';
import { essenceOf, isHandle, isLogger, unlistedKeysOf } from './kinds.js';
import { replaceMembers, withMembers } from './members.js';
import { pathOfMember, takesListener } from './paths.js';
import { Handle, handleOf, unwrapped, type Callable, type Listener } from './wrappers.js';

const MOST_CALLBACKS = 200;
/** A larger value is read once in a step, and a smaller one each time, in case it has changed. */
const LONGEST_REREAD = 200;

interface LastRead {
  json: string;
  step: string;
  count: number;
  real: unknown;
}

/** A call that is under way. */
interface Pending {
  entry: DependencyCall;
  entries: Entries;
  self: unknown;
  args: unknown[];
  argsJson: string;
  describe(): string;
  /** What its latest callback returned or threw. */
  fromCallback?: { outcome: unknown };
}

const hasObjects = (args: unknown[]): boolean => args.some((arg) => isObject(arg) && !handleOf(arg));

export class DependencyUse implements Listener {
  /** Absent until the execution has started. */
  entries: Entries | undefined;
  private readonly lastReads = new Map<string, LastRead>();
  /** For each path, the different things that calls of it have given handles for. */
  private readonly variants = new Map<string, string[]>();
  private readonly describing: Describing = {
    pathOf: (value) => handleOf(value)?.path,
    isSecret: (name) => this.entries?.recording.isSecret(name) ?? true,
  };

  constructor(private readonly marks: Marks) {}

  isBehindDeps(): boolean {
    return this.marks.current() === BEHIND_DEPS;
  }

  read(handle: Handle, key: string | symbol, value: unknown): unknown {
    const path = pathOfMember(handle.path, key);
    if (!path || (key === 'then' && value === undefined)) return value;
    const known = handle.members.get(key);
    const isKnown = known !== undefined && known.real === value;
    const isSilent = !isKnown && isLogger(String(key), value);
    const member = isKnown ? known : !isSilent && isHandle(value, 'read') ? new Handle(value, path, this) : undefined;
    if (member) handle.members.set(key, member);
    if (!this.isBehindDeps()) {
      handle.isUsed = true;
      quietly(() => this.noteRead(path, value, member, isSilent));
    }
    return member?.wrapper ?? value;
  }

  test(handle: Handle, key: string, isThere: boolean): void {
    if (!this.isBehindDeps()) quietly(() => this.noteRead(pathOfTest(handle.path, key), isThere));
  }

  list(handle: Handle): void {
    if (!this.isBehindDeps()) quietly(() => this.noteRead(handle.path + KEYS, Object.keys(handle.real)));
  }

  /** A wrapper must never become the app's data. A replay gets what its object looked like instead. */
  release(value: unknown): void {
    replaceMembers(value, (member) => {
      const handle = handleOf(member);
      if (handle) this.noteRead(handle.path + AS_DATA, handle.real);
      return handle?.real ?? member;
    });
  }

  call(
    handle: Handle,
    suffix: string,
    args: unknown[],
    perform: (args: unknown[]) => unknown,
    self?: unknown,
  ): unknown {
    const pending = this.isBehindDeps() ? undefined : quietly(() => this.begin(handle, suffix, args, self));
    const passed = quietly(() => this.toPass(args, pending)) ?? args;
    if (!pending) return perform(passed);
    let result: unknown;
    try {
      result = this.marks.within(BEHIND_DEPS, () => perform(passed));
    } catch (error) {
      this.settle(pending, 'error', error);
      throw error;
    }
    // One that has methods of its own, as an SDK's may, is a handle like any other thenable.
    if (!isNativePromise(result) || Object.keys(result).length) return this.settle(pending, 'value', result);
    pending.entry.isAsync = true;
    return result.then(
      (value) => this.settle(pending, 'value', value),
      (error: unknown) => {
        throw this.settle(pending, 'error', error);
      },
    );
  }

  private noteRead(path: string, real: unknown, member?: Handle, isSilent?: boolean): void {
    const { entries } = this;
    if (!entries) return;
    const { step, recording } = entries;
    const last = this.lastReads.get(path);
    const count = last?.step === step ? last.count + 1 : 0;
    const isAsItWas =
      last?.real === real &&
      last &&
      (!isObject(real) || !last.json || (count > 0 && last.json.length > LONGEST_REREAD));
    const json = isAsItWas ? last.json : member || isSilent ? '' : recording.encode(namesIn(path).at(-1) ?? '', real);
    this.lastReads.set(path, { json, step, count, real });
    if (last?.json === json || !entries.hasRoom()) return;
    const entry: DependencyRead = { step, read: recording.scrub(path), nth: count || undefined };
    if (member) Object.assign(entry, { handle: entry.read, isFunction: typeof real === 'function' || undefined });
    else if (isSilent) entry.isLogger = true;
    else entry.value = entries.parse(json);
    if (member) entries.implied.set(entry, () => member.isUsed && (!entry.isFunction || !member.members.size));
    entries.journal.reads.push(entry);
  }

  private begin(handle: Handle, suffix: string, args: unknown[], self: unknown): Pending | undefined {
    const { entries } = this;
    if (!entries?.hasRoom()) return undefined;
    const { step, recording } = entries;
    const call = recording.scrub(handle.path + suffix);
    const describe = (): string => recording.encode('', describeArguments(call, args, this.describing));
    const argsJson = describe();
    const entry: DependencyCall = { step, call, args: entries.parse(argsJson), start: entries.now };
    handle.isUsed = true;
    entries.journal.calls.push(entry);
    return { entry, entries, self, args, argsJson, describe };
  }

  private toPass(args: unknown[], pending: Pending | undefined): unknown[] {
    return withMembers(args, (member, at) => {
      if (handleOf(member) || typeof member !== 'function' || !pending || isClass(member)) return unwrapped(member);
      if (!takesListener(pending.entry.call)) return this.callback(pending, member as Callable, at);
      pending.entry.unfollowed = 'listener';
      return member;
    });
  }

  /** A callback is the flow's code again, and what it is given, such as a transaction, is a dependency. */
  private callback(pending: Pending, original: Callable, at: string): Callable {
    const inFlow = this.marks.capture();
    const { entry, entries } = pending;
    const noteOutcome = (callback: Callback, outcome: unknown): unknown => {
      pending.fromCallback = { outcome };
      callback.returnedAt = entries.now;
      quietly(() => (callback.returned = entries.encode('', describeArguments('', [outcome], this.describing))));
      return quietly(() => this.toPass([outcome], undefined)[0]) ?? outcome;
    };
    const apply = (_original: Callable, self: unknown, args: unknown[]): unknown => {
      const callbacks = (entry.callbacks ??= []);
      if (callbacks.length >= MOST_CALLBACKS || !entries.hasRoom()) {
        entry.unfollowed = 'too many callbacks';
        return Reflect.apply(original, self, args);
      }
      const hasReturned = entry.isAsync ?? entry.end !== undefined;
      const callback: Callback = { at, time: hasReturned ? entries.now : undefined, args: [] };
      callbacks.push(callback);
      const give = (arg: unknown, position: number): unknown => {
        const answer = (callback.args[position] = {});
        // A function takes no more than it declares, unless it is one that passes everything on.
        if (original.length && position >= original.length) return arg;
        const given = quietly(() => this.answer(answer, pending, arg, 'later', `${entry.call}(→${position})`));
        return given ?? arg;
      };
      const given = args.map(give);
      // Knex passes its builder as `this`.
      const receiver = args.includes(self) ? given[args.indexOf(self)] : self;
      entries.sendAgain();
      let result: unknown;
      try {
        result = inFlow(() => Reflect.apply(original, receiver, given));
      } catch (error) {
        throw noteOutcome(callback, error);
      }
      if (!isNativePromise(result)) return noteOutcome(callback, result);
      return result.then(
        (value) => noteOutcome(callback, value),
        (error: unknown) => {
          throw noteOutcome(callback, error);
        },
      );
    };
    return new Proxy(original, { apply });
  }

  /** Gives what the flow gets for a call's outcome. */
  private settle(pending: Pending, kind: 'value' | 'error', outcome: unknown): unknown {
    const { entry, entries, args } = pending;
    const given = quietly(() => {
      entry.end = entries.now;
      entries.sendAgain();
      const position = isObject(outcome) ? args.indexOf(outcome) : -1;
      const mayPassOn = isObject(outcome) || /(?:then|catch|trans\w*|with\w*)$/i.test(entry.call);
      if (mayPassOn && pending.fromCallback && pending.fromCallback.outcome === outcome) entry.fromCallback = true;
      else if (kind === 'error') entry.error = entries.encode('', outcome, 'thrown');
      else if (position >= 0) entry.argument = position;
      else
        return this.answer(entry, pending, unwrapped(outcome), entry.isAsync ? 'later' : 'returned', `${entry.call}()`);
      return outcome;
    });
    const mayHaveChanged = entry.handle === undefined && hasObjects(args);
    if (mayHaveChanged && quietly(() => pending.describe()) !== pending.argsJson)
      entry.unfollowed = 'changed its arguments';
    return given ?? outcome;
  }

  private answer(answer: Answer, pending: Pending, value: unknown, how: 'returned' | 'later', path: string): unknown {
    const { entry, entries, args, argsJson } = pending;
    // A Map's `set` gives the Map itself.
    if (!isHandle(value, how) && !(isObject(value) && value === pending.self)) {
      // In `secrets.get('STRIPE_KEY')` and `auth.createToken()`, only the call says what the text is.
      const names = typeof value === 'string' ? [...namesIn(entry.call), args[0], ...partsOfKey(args[0])] : [];
      const name = names.find(
        (each) => typeof each === 'string' && each.length < 100 && entries.recording.isSecret(each),
      );
      answer.value = entries.encode((name as string | undefined) ?? '', essenceOf(value));
      answer.unlisted = unlistedKeysOf(value);
      return value;
    }
    // Builders that were made alike are alike. What came later, such as a response, is each time another thing.
    const variants = this.variants.get(path) ?? [];
    const known = how === 'returned' ? variants.indexOf(argsJson) : -1;
    const number = known < 0 ? variants.push(how === 'returned' ? argsJson : '') : known + 1;
    this.variants.set(path, variants);
    answer.handle = number > 1 ? `${path}#${number}` : path;
    answer.isFunction = typeof value === 'function' || undefined;
    return new Handle(value, answer.handle, this).wrapper;
  }
}
