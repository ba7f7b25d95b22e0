import { EventEmitter } from 'node:events';
import { types } from 'node:util';
import { REDACTED, type Scalar } from '../protocol/values.js';
import { quietly } from '../shared/quietly.js';
import { collectionItems, errorFields, scalarForm } from './builtins.js';
import type { Policy } from './policy.js';
import { classOf, isPlain, ownValue, peekText } from './reflect.js';
import { position, rewind, take, write, writeByte, writePacked, writeSimple } from './scratch.js';
import { scrubText } from './secrets.js';
import { ARRAY, CHECK, OBJECT, UNREAD, type Tape } from './tape.js';

/** Secrets as they were, by the object that held them and by that object's path. They never leave the process. */
type Secrets = Map<unknown, Map<unknown, unknown>>;

/** One key of a flow's state, as it was when last read. */
export interface Snapshot {
  key: string;
  raw: unknown;
  json: string;
  /** Roughly how many characters truncation left out. */
  omitted: number;
  tape: Tape;
  secrets: Secrets | undefined;
  secretChanged: boolean;
}

/** Scrubbing reads past the cut, so that a secret which straddles it is still recognised. */
const SCRUB_MARGIN = 4096;
const PROXY = '{"$":"opaque","class":"Proxy"}';
const [COMMA, OPEN_BRACE, CLOSE_BRACE] = [44, 123, 125];

// eslint-disable-next-line @typescript-eslint/unbound-method
const lookUpGetter = (Object.prototype as unknown as { __lookupGetter__(this: object, key: number): unknown })
  .__lookupGetter__;

const { isProxy } = types;
const quote = JSON.stringify;

/** Writes one value straight to redacted JSON, within one size budget, without running the app's getters or traps. */
export class Encoder {
  readonly #policy: Policy;
  readonly #ancestors: object[] = [];
  readonly #path: unknown[] = [];
  /** The position at which the budget is spent. */
  #limit: number;
  #maxDepth: number;
  #current!: Snapshot;
  #earlierSecrets: Secrets | undefined;
  #isInSecret = false;

  constructor(policy: Policy) {
    this.#policy = policy;
    this.#limit = position() + policy.limits.maxValueSize;
    this.#maxDepth = policy.limits.maxDepth;
  }

  snapshot(key: string, raw: unknown, earlier?: Snapshot): Snapshot {
    const snapshot = (this.#current = {
      key,
      raw,
      json: '',
      omitted: 0,
      tape: [],
      secrets: undefined,
      secretChanged: false,
    });
    const start = position();
    this.#earlierSecrets = earlier?.secrets;
    try {
      this.#member(key, raw, this.#policy.key(key).secret);
    } finally {
      snapshot.json = take(start);
    }
    this.#limit -= snapshot.json.length;
    return snapshot;
  }

  /** For all that `writeSimple` leaves. */
  #value(value: unknown): void {
    if (typeof value === 'string') {
      this.#scalar({ $: 'text', text: value });
    } else if (typeof value === 'number') {
      write(`{"$":"number","text":"${value === 0 ? '-0' : value}"}`);
    } else if (typeof value === 'object' && value) {
      this.#object(value);
    } else if (value === undefined || value === UNREAD) {
      write(value ? '{"$":"getter"}' : '{"$":"undefined"}');
    } else if (typeof value === 'bigint') {
      write(`{"$":"bigint","text":"${value}"}`);
    } else {
      this.#scalar(
        typeof value === 'symbol'
          ? { $: 'symbol', text: String(value) }
          : { $: 'function', text: peekText(value, 'name') },
      );
    }
  }

  #member(key: unknown, value: unknown, isSecret?: boolean): void {
    if (!isSecret && writeSimple(value, this.#policy.limits.maxStringLength, this.#limit)) return;
    this.#path[this.#ancestors.length] = key;
    // Whether a secret is missing is worth seeing, and `hasPassword: true` gives nothing away.
    const isHidden =
      isSecret && !this.#isInSecret && value !== undefined && value !== null && typeof value !== 'boolean';
    if (!isHidden) return isSecret ? this.#member(key, value) : this.#value(value);
    if (typeof value === 'object' && value) {
      const start = position();
      this.#isInSecret = true;
      this.#object(value);
      this.#isInSecret = false;
      value = take(start);
    }
    write(this.#remember(value) ? '{"$":"redacted","changed":true}' : '{"$":"redacted"}');
  }

  /** Says whether a different secret was in this place before. The holder is tried first, as an insertion shifts paths. */
  #remember(content: unknown): boolean {
    const depth = this.#ancestors.length;
    const key = this.#path[depth];
    const places = [this.#ancestors[depth - 1] ?? '', this.#path.slice(0, depth).join('\0')];
    const secrets = (this.#current.secrets ??= new Map<unknown, Map<unknown, unknown>>());
    for (const place of places)
      secrets.set(place, (secrets.get(place) ?? new Map<unknown, unknown>()).set(key, content));
    const earlier = this.#earlierSecrets?.get(places[0]) ?? this.#earlierSecrets?.get(places[1]);
    const changed = earlier?.has(key) === true && !Object.is(earlier.get(key), content);
    this.#current.secretChanged ||= changed;
    return changed;
  }

  #scalar(form: Scalar): void {
    const whole = form.text ?? '';
    const room = Math.max(0, Math.min(this.#policy.limits.maxStringLength, this.#limit - position()));
    const read = whole.slice(0, room + SCRUB_MARGIN);
    const scrubbed = this.#isInSecret ? read : scrubText(read, (key) => this.#policy.key(key).secret);
    const text = scrubbed.slice(0, room);
    const more = whole.length - read.length + scrubbed.length - text.length;
    const marks = scrubbed !== read && {
      redacted: text.includes(REDACTED) || undefined,
      changed: this.#remember(read) || undefined,
    };
    this.#current.omitted += more;
    write(
      quote(
        form.$ === 'text' && !more && !marks
          ? text
          : { ...form, text: text || undefined, more: more || form.more, ...marks },
      ),
    );
  }

  #object(object: object): void {
    const ancestors = this.#ancestors;
    const maxDepth = this.#maxDepth;
    const start = position();
    if (isProxy(object)) return write(PROXY);
    if (ancestors.includes(object)) return write('{"$":"circular"}');
    if (ancestors.length >= maxDepth || start > this.#limit) return write('{"$":"truncated"}');
    const { tape } = this.#current;
    const taped = tape.length;
    ancestors.push(object);
    try {
      if (Array.isArray(object)) this.#array(object);
      else if (isPlain(object)) this.#fields(object);
      else this.#instance(object);
    } catch {
      tape.length = taped;
      rewind(start);
      write('{"$":"opaque","class":"Unreadable"}');
    }
    this.#maxDepth = maxDepth;
    ancestors.pop();
  }

  #array(array: unknown[]): void {
    const { tape } = this.#current;
    const { length } = array;
    const start = position();
    const most = Math.min(length, this.#policy.limits.maxItems);
    const first = tape.push(ARRAY, array, length, most);
    for (let index = 0; index < most; index++) tape.push(lookUpGetter.call(array, index) ? UNREAD : array[index]);
    write('[');
    let shown = 0;
    for (; shown < most && position() < this.#limit; shown++) {
      if (shown) writeByte(COMMA);
      this.#member(shown, tape[first + shown]);
    }
    if (shown === length) return write(']');
    this.#current.omitted += ((length - shown) * (position() - start)) / (shown || 1);
    write(`${shown ? ',' : ''}{"$":"truncated","more":${length - shown}}]`);
  }

  /** `written` is given when the object has been begun already, and names the fields that are in it. */
  #fields(object: object, written?: string[]): void {
    const { tape } = this.#current;
    const all = Object.keys(object);
    const { maxItems } = this.#policy.limits;
    const { keys, heads, secrets } = this.#policy.shape(all.length > maxItems ? all.slice(0, maxItems) : all);
    // An object that is only partly shown is checked by a function, which need not walk all its keys.
    const read = all.length > maxItems ? [] : tape;
    const first = read.push(OBJECT, object, keys);
    for (let index = 0; index < keys.length; index++) read.push(ownValue(object, keys[index]!));
    if (read !== tape) tape.push(CHECK, sameFields(object, keys, read.slice(first)));

    if (!written) writeByte(OPEN_BRACE);
    let shown = 0;
    for (; shown < keys.length && position() < this.#limit; shown++) {
      const key = keys[shown]!;
      if (written?.includes(key)) continue;
      if (written && !shown) writeByte(COMMA);
      writePacked(heads[shown]!);
      this.#member(key, read[first + shown], secrets[shown] || (key === 'value' && this.#namesSecret(object)));
    }
    if (shown < all.length) write(`${(written ?? shown) ? ',' : ''}"$more":${all.length - shown}`);
    writeByte(CLOSE_BRACE);
  }

  /** True of a validation issue on a secret field, and of pairs such as `{ name: 'Cookie', value }`. */
  #namesSecret(pair: object): boolean {
    return ['field', 'name', 'key'].some((label) =>
      peekText(pair, label)
        .split(/[.[\]]/)
        .some((part) => this.#policy.key(part).secret),
    );
  }

  #instance(object: object): void {
    // `instanceof` and `for…in` would run the traps of a Proxy among its prototypes.
    for (let owner: unknown = object; owner; owner = Object.getPrototypeOf(owner))
      if (isProxy(owner)) return write(PROXY);
    const { tape } = this.#current;
    const className = classOf(object);
    if (types.isNativeError(object) || object instanceof Error) {
      const fields = errorFields(object);
      write(`{"$error":true,"$class":${quote(className)}`);
      for (const [key, value] of fields) {
        write(`,"${key}":`);
        this.#member(key, value);
      }
      tape.push(CHECK, () => errorFields(object).every(([, value], index) => Object.is(value, fields[index]?.[1])));
      return this.#fields(
        object,
        fields.map(([key]) => key),
      );
    }
    const form = scalarForm(object, className);
    if (form) {
      tape.push(CHECK, () => quietly(() => scalarForm(object, className))?.text === form.text);
      return this.#scalar(form);
    }
    if (this.#collection(object, className)) return;
    // Clients, pools and streams are emitters, and their insides are vast and change all the time.
    if (object instanceof EventEmitter) this.#maxDepth = this.#ancestors.length;
    write(`{"$class":${quote(className)}`);
    this.#fields(object, []);
  }

  /** Says whether the object is one. */
  #collection(object: object, className: string): boolean {
    const { maxItems } = this.#policy.limits;
    const read = collectionItems(object, maxItems);
    if (!read) return false;
    const { isMap, items, size } = read;
    this.#current.tape.push(CHECK, () => {
      const now = collectionItems(object, maxItems);
      return now?.size === size && now.items.every((item, index) => Object.is(item, items[index]));
    });
    write(`{"$":"${isMap ? 'map' : 'set'}","class":${quote(className)},"items":[`);
    let shown = 0;
    for (let at = 0; at < items.length && position() < this.#limit; at++) {
      const key = items[at];
      if (shown++) writeByte(COMMA);
      this.#member(at, key);
      if (!isMap) continue;
      const isNamed = typeof key === 'string';
      writeByte(COMMA);
      this.#member(isNamed ? key : at + 1, items[++at], isNamed && this.#policy.key(key).secret);
    }
    write(size > shown ? `],"more":${size - shown}}` : ']}');
    return true;
  }
}

function sameFields(object: object, keys: string[], values: unknown[]): () => boolean {
  return () => keys.every((key, index) => Object.is(ownValue(object, key), values[index]));
}

export const encode = (value: unknown, policy: Policy): string => new Encoder(policy).snapshot('', value).json;
