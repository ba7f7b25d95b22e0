import { types } from 'node:util';
import { REDACTED, type Scalar } from '../protocol/values.js';
import { quietly, reportSwallowed } from '../shared/quietly.js';
import type { Policy } from './policy.js';
import { timeText } from './readers/builtins.js';
import { errorMembers, withStack } from './readers/errors.js';
import { classFactsOf, readObject } from './readers/read.js';
import { isSameReading, type Reading } from './readers/reading.js';
import { recall, remember } from './recurring.js';
import { isError, isObject, isPlain, ownValue, peekText, unlistedFields } from './reflect.js';
import { position, rewind, take, write, writeByte, writePacked, writeSimple } from './scratch.js';
import { SecretPlaces } from './secret-places.js';
import type { Echoes } from './secrets/echoes.js';
import { secretArguments } from './secrets/log-arguments.js';
import type { Secrecy } from './secrets/names.js';
import { isLoginPassword, mayNameNextItem, secretByNeighbour, secretItems } from './secrets/neighbours.js';
import { isSecretUnderDoubtfulName } from './secrets/ordinary.js';
import { SECRET, type Secret } from './secrets/secret.js';
import type { Snapshot } from './snapshot.js';
import { ARRAY, CHECK, hasGetter, OBJECT, UNREAD } from './tape.js';
import { showText } from './text.js';

const [COMMA, OPEN_BRACKET, CLOSE_BRACKET, OPEN_BRACE, CLOSE_BRACE] = [44, 91, 93, 123, 125];
const EMITTER_FIELDS = ['_events', '_eventsCount', '_maxListeners'];

/** A replay's stand-ins, each with the JSON or the reading of the value that it stands for. */
export const standIns = new WeakMap<object, string | Reading>();

const { isProxy } = types;
const quote = JSON.stringify;

/** Whether a secret is missing is worth seeing, and `hasPassword: true` gives nothing away. */
const isWorthHiding = (value: unknown): boolean => value !== undefined && value !== null && typeof value !== 'boolean';

const isSecret = (secrecy: Secrecy | 'beside' | undefined, value: unknown): boolean =>
  secrecy === 'secret' || (secrecy === 'doubtful' && isSecretUnderDoubtfulName(value));

/** Writes values straight to redacted JSON, within one size budget, without running the app's getters or traps. */
export class Encoder {
  readonly #policy: Policy;
  readonly #echoes: Echoes | undefined;
  readonly #ancestors: object[] = [];
  /** The key of each ancestor, and last that of the member being written. */
  readonly #path: unknown[] = [];
  /** The position at which the budget is spent. */
  #limit: number;
  #maxDepth: number;
  /** The longest string that may take the fast path. None may where secrets are found by their value. */
  #longestSimple: number;
  #current!: Snapshot;
  #earlierSecrets: SecretPlaces | undefined;
  #isInSecret = false;
  /** The positions of the secrets in the array that is about to be written. */
  #secretPositions: ReadonlySet<number> | undefined;

  constructor(policy: Policy, echoes?: Echoes) {
    this.#policy = policy;
    this.#echoes = echoes;
    this.#limit = position() + policy.limits.maxValueSize;
    this.#maxDepth = policy.limits.maxDepth;
    this.#longestSimple = policy.limits.maxStringLength;
  }

  /** `kind` says that it is what was thrown, or the arguments of a log call. Such texts often repeat a secret. */
  snapshot(key: string, raw: unknown, earlier?: Snapshot, kind?: 'thrown' | 'logged'): Snapshot {
    const mayRecur = !kind && !earlier?.secrets && isObject(raw);
    const recalled = mayRecur ? recall(key, raw, this.#policy) : undefined;
    if (recalled && position() + recalled.json.length <= this.#limit) {
      this.#limit -= recalled.json.length;
      return recalled;
    }
    const snapshot: Snapshot = { key, raw, json: '', omitted: 0, tape: [], secrets: undefined, secretChanged: false };
    const start = position();
    this.#current = snapshot;
    this.#earlierSecrets = earlier?.secrets;
    const mustHide = isSecret(this.#policy.keys.key(key).secrecy, raw);
    try {
      if (kind === 'logged') this.#withEchoes(() => this.#logArguments(raw as unknown[]));
      else if (kind === 'thrown') this.#withEchoes(() => this.#member(key, raw, mustHide));
      else this.#member(key, raw, mustHide);
    } finally {
      snapshot.json = take(start);
    }
    this.#limit -= snapshot.json.length;
    if (mayRecur) remember(snapshot, raw, this.#policy);
    return snapshot;
  }

  #member(key: unknown, value: unknown, mustHide: boolean): void {
    if (!mustHide && writeSimple(value, this.#longestSimple, this.#limit)) return;
    this.#path[this.#ancestors.length] = key;
    if (!mustHide) this.#value(value);
    else if (isWorthHiding(value)) this.#secret(key, value);
    else this.#member(key, value, false);
  }

  /** For all that `writeSimple` leaves. */
  #value(value: unknown): void {
    if (typeof value === 'string') this.#scalar({ $: 'text', text: value });
    else if (isObject(value)) this.#object(value);
    else if (value === undefined) write('{"$":"undefined"}');
    else if (value === UNREAD) write('{"$":"getter"}');
    else if (typeof value === 'number') write(`{"$":"number","text":"${value === 0 ? '-0' : value}"}`);
    else if (typeof value === 'bigint') write(`{"$":"bigint","text":"${value}"}`);
    else if (typeof value === 'symbol') this.#scalar({ $: 'symbol', text: String(value) });
    else this.#scalar({ $: 'function', text: peekText(value, 'name') });
  }

  /** An object under a secret key is written too, and taken back, so that a change within it is noticed. */
  #secret(key: unknown, value: unknown): void {
    this.#echoes?.learn(value);
    if (this.#isInSecret) return this.#member(key, value, false);
    let content = value;
    if (isObject(value)) {
      const start = position();
      this.#isInSecret = true;
      this.#object(value);
      this.#isInSecret = false;
      content = take(start);
    }
    if (typeof content === 'string') this.#current.omitted += content.length;
    const label = this.#echoes?.label?.(value) ?? '';
    write(`{"$":"redacted"${this.#hasChanged(content) ? ',"changed":true' : ''}${label}}`);
  }

  #hasChanged(secret: unknown): boolean {
    const depth = this.#ancestors.length;
    const path = this.#path.slice(0, depth).join('\0');
    const places = (this.#current.secrets ??= new SecretPlaces());
    const hasChanged = places.note(this.#ancestors.at(-1), path, this.#path[depth], secret, this.#earlierSecrets);
    this.#current.secretChanged ||= hasChanged;
    return hasChanged;
  }

  #scalar(form: Scalar): void {
    const { limits, keys } = this.#policy;
    const room = Math.max(0, Math.min(limits.maxStringLength, this.#limit - position()));
    const scrubbing = { names: keys.names, echoes: this.#echoes, findsEchoes: this.#longestSimple < 0 };
    const { text, more, withSecrets } = showText(form, room, this.#isInSecret ? undefined : scrubbing);
    this.#current.omitted += more;
    if (form.$ === 'text' && !more && withSecrets === undefined) return write(quote(text));
    const shown: Scalar = { ...form, text: text || undefined, more: more || form.more };
    if (withSecrets !== undefined) {
      shown.redacted = text.includes(REDACTED) || undefined;
      shown.changed = this.#hasChanged(withSecrets) || undefined;
    }
    write(quote(shown));
  }

  /** An error's message comes before the field that shows a part of it to be a secret. It is then written a second time. */
  #withEchoes(writeValue: () => void): void {
    const echoes = this.#echoes;
    if (!echoes || this.#longestSimple < 0) return writeValue();
    const start = position();
    const taped = this.#current.tape.length;
    const { learned } = echoes;
    this.#longestSimple = -1;
    echoes.beginRound();
    try {
      writeValue();
      if (echoes.learned === learned) return;
      this.#undo(start, taped);
      writeValue();
    } finally {
      this.#longestSimple = this.#policy.limits.maxStringLength;
    }
  }

  #undo(start: number, taped: number): void {
    this.#current.tape.length = taped;
    rewind(start);
  }

  #logArguments(parts: unknown[]): void {
    this.#secretPositions = secretArguments(parts, this.#policy.keys.names);
    this.#member('args', parts, false);
  }

  #object(object: object): void {
    const ancestors = this.#ancestors;
    const maxDepth = this.#maxDepth;
    const start = position();
    const secretPositions = this.#secretPositions;
    this.#secretPositions = undefined;
    if (ancestors.includes(object)) return write('{"$":"circular"}');
    if (ancestors.length >= maxDepth || start > this.#limit) return write('{"$":"truncated"}');
    const taped = this.#current.tape.length;
    ancestors.push(object);
    try {
      if (isProxy(object)) this.#instance(object);
      else if (Array.isArray(object)) this.#array(object, object.length, secretPositions);
      else if (isPlain(object)) this.#fields(object);
      else this.#instance(object);
    } catch (error) {
      reportSwallowed(error);
      this.#undo(start, taped);
      write('{"$":"opaque","class":"Unreadable"}');
    }
    this.#maxDepth = maxDepth;
    ancestors.pop();
  }

  /** `size` is more than the array's length where a reader took only the first items. */
  #array(array: unknown[], size: number, secretPositions?: ReadonlySet<number>): void {
    const { tape } = this.#current;
    const { names } = this.#policy.keys;
    const start = position();
    const most = Math.min(array.length, this.#policy.limits.maxItems);
    const first = tape.push(ARRAY, array, array.length, most);
    let mayHoldPairs = false;
    for (let index = 0; index < most; index++) {
      const item = hasGetter(array, index) ? UNREAD : array[index];
      tape.push(item);
      mayHoldPairs ||= index < most - 1 && mayNameNextItem(item, names);
    }
    const holderKey = this.#path[this.#ancestors.length - 1];
    const hidden = secretPositions ?? (mayHoldPairs ? secretItems(tape.slice(first), holderKey, names) : undefined);
    writeByte(OPEN_BRACKET);
    let shown = 0;
    for (; shown < most && position() < this.#limit; shown++) {
      if (shown) writeByte(COMMA);
      this.#member(shown, tape[first + shown], hidden !== undefined && hidden.has(shown));
    }
    if (shown === size) return writeByte(CLOSE_BRACKET);
    this.#current.omitted += ((size - shown) * (position() - start)) / (shown || 1);
    write(`${shown ? ',' : ''}{"$":"truncated","more":${size - shown}}]`);
  }

  /** `written` is given when the object has been begun already, and names the fields that are not to be written here. */
  #fields(object: object, written?: string[]): void {
    const { tape } = this.#current;
    const all = Object.keys(object);
    const { maxItems } = this.#policy.limits;
    const { keys, heads, secrecies } = this.#policy.keys.shape(all.length > maxItems ? all.slice(0, maxItems) : all);
    // An object that is only partly shown is checked by a function, which need not walk all its keys.
    const read = all.length > maxItems ? [] : tape;
    const first = read.push(OBJECT, object, keys);
    for (let index = 0; index < keys.length; index++) read.push(ownValue(object, keys[index]!));
    if (read !== tape) tape.push(CHECK, sameFields(object, keys, read.slice(first)));
    const unlisted = all.length || written ? undefined : unlistedFields(object);
    if (unlisted) {
      const values = Object.values(unlisted);
      tape.push(CHECK, () => isSameList(Object.values(unlistedFields(object) ?? {}), values));
      return this.#fields(unlisted);
    }

    const start = position();
    if (!written) writeByte(OPEN_BRACE);
    let shown = 0;
    for (; shown < keys.length && position() < this.#limit; shown++) {
      const key = keys[shown]!;
      if (written?.includes(key)) continue;
      if (written && !shown) writeByte(COMMA);
      writePacked(heads[shown]!);
      const value = read[first + shown];
      const secrecy = secrecies[shown];
      const mustHide =
        secrecy === 'beside'
          ? this.#isNamedBeside(object, keys, key)
          : isSecret(secrecy, value) || (secrecy === 'doubtful' && isLoginPassword(keys, key, value));
      this.#member(key, value, mustHide);
    }
    if (shown < all.length) {
      this.#current.omitted += ((all.length - shown) * (position() - start)) / (shown || 1);
      write(`${(written ?? shown) ? ',' : ''}"$more":${all.length - shown}`);
    }
    writeByte(CLOSE_BRACE);
  }

  #isNamedBeside(object: object, keys: string[], key: string): boolean {
    const holderKey = this.#path[this.#ancestors.length - 1];
    const verdict = secretByNeighbour(object, keys, key, holderKey, this.#policy.keys.names);
    if (typeof verdict === 'boolean') return verdict;
    if (verdict.size) this.#secretPositions = verdict;
    return false;
  }

  #instance(object: object): void {
    const policy = this.#policy;
    const standIn = standIns.get(object);
    if (standIn) return typeof standIn === 'string' ? write(standIn) : this.#reading(standIn);
    if (!isProxy(object) && Object.hasOwn(object, SECRET))
      return this.#secret(this.#path[this.#ancestors.length - 1], (object as Secret)[SECRET]);
    if (types.isDate(object) && !policy.readers.length) return this.#date(object);
    if (!isProxy(object) && isError(object)) return this.#withEchoes(() => this.#error(object));
    const reading = readObject(object, policy);
    if (reading) {
      this.#current.tape.push(CHECK, () =>
        isSameReading(
          reading,
          quietly(() => readObject(object, policy)),
        ),
      );
      return this.#reading(reading);
    }
    const { name, hasPrivateFields } = classFactsOf(object);
    const isEmitter = Object.hasOwn(object, '_eventsCount');
    // Clients, pools and streams are emitters, and their insides are vast and change all the time.
    if (isEmitter) this.#maxDepth = this.#ancestors.length;
    write(`{"$class":${quote(name)}${hasPrivateFields ? ',"$private":true' : ''}`);
    this.#fields(object, isEmitter && Object.keys(object).length > EMITTER_FIELDS.length ? EMITTER_FIELDS : []);
  }

  /** Dates are so common that they go past the readers. */
  #date(date: Date): void {
    const time = Date.prototype.getTime.call(date);
    this.#current.tape.push(CHECK, () => Object.is(Date.prototype.getTime.call(date), time));
    write(`{"$":"date","text":"${timeText(time)}"}`);
  }

  #error(error: object): void {
    const members = errorMembers(error);
    const shown = withStack(error, members);
    write(`{"$error":true,"$class":${quote(classFactsOf(error).name)}`);
    for (const [key, value] of shown) {
      const { json, secrecy } = this.#policy.keys.key(key);
      write(`,${json}`);
      this.#member(key, value, isSecret(secrecy, value));
    }
    this.#current.tape.push(CHECK, () =>
      errorMembers(error).every(([, value], index) => Object.is(value, members[index]?.[1])),
    );
    this.#fields(
      error,
      shown.map(([key]) => key),
    );
  }

  #reading(reading: Reading): void {
    if (reading.kind === 'scalar') {
      this.#current.omitted += reading.omitted ?? 0;
      this.#scalar(reading.form);
    } else if (reading.kind === 'list') {
      this.#array(reading.items, reading.size);
    } else if (reading.kind !== 'fields') {
      this.#collection(reading);
    } else if (isProxy(reading.fields)) {
      this.#instance(reading.fields);
    } else {
      if (reading.class) write(`{"$class":${quote(reading.class)}`);
      this.#fields(reading.fields, reading.class ? [] : undefined);
    }
  }

  #collection({ kind, class: className, items, size }: Reading & { kind: 'map' | 'set' }): void {
    const start = position();
    write(`{"$":"${kind}","class":${quote(className)},"items":[`);
    let shown = 0;
    for (let at = 0; at < items.length && position() < this.#limit; at++) {
      const key = items[at];
      if (shown++) writeByte(COMMA);
      this.#member(at, key, false);
      if (kind === 'set') continue;
      const value = items[++at];
      writeByte(COMMA);
      if (typeof key === 'string') this.#member(key, value, isSecret(this.#policy.keys.key(key).secrecy, value));
      else this.#member(at, value, false);
    }
    this.#current.omitted += ((size - shown) * (position() - start)) / (shown || 1);
    write(size > shown ? `],"more":${size - shown}}` : ']}');
  }
}

const isSameList = (a: unknown[], b: unknown[]): boolean =>
  a.length === b.length && a.every((item, index) => Object.is(item, b[index]));

function sameFields(object: object, keys: string[], values: unknown[]): () => boolean {
  return () => keys.every((key, index) => Object.is(ownValue(object, key), values[index]));
}

export const encode = (value: unknown, policy: Policy): string => new Encoder(policy).snapshot('', value).json;
