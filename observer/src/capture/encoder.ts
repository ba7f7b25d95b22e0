import { EventEmitter } from 'node:events';
import { types } from 'node:util';
import { REDACTED, type Scalar } from '../protocol/values.js';
import { quietly } from '../shared/quietly.js';
import { collectionItems, errorFields, scalarForm } from './builtins.js';
import type { Policy } from './policy.js';
import { classOf, isPlain, ownValue, peekText } from './reflect.js';
import { NEEDS_CARE, scrubText } from './secrets.js';
import { ARRAY, CHECK, OBJECT, UNREAD, type Tape } from './tape.js';

/** Secrets as they were, by the object that held them and by that object's path. They never leave the process. */
type Secrets = Map<unknown, Map<unknown, unknown>>;

/** One key of a flow's state, as it was when last read. */
export interface Snapshot {
  raw: unknown;
  json: string;
  /** Roughly what `json` would measure without truncation. */
  fullSize: number;
  tape: Tape;
  secrets: Secrets | undefined;
  secretChanged: boolean;
}

/** Scrubbing reads past the cut, so that a secret which straddles it is still recognised. */
const SCRUB_MARGIN = 4096;
const PROXY = '{"$":"opaque","class":"Proxy"}';
const TRUNCATED = '{"$":"truncated"}';

// eslint-disable-next-line @typescript-eslint/unbound-method
const lookUpGetter = (Object.prototype as unknown as { __lookupGetter__(this: object, key: number): unknown })
  .__lookupGetter__;

const quote = JSON.stringify;

/** Writes one value straight to redacted JSON, within one size budget, without running the app's getters or traps. */
export class Encoder {
  private budget: number;
  private omitted = 0;
  private maxDepth: number;
  private tape: Tape = [];
  private readonly ancestors: object[] = [];
  private readonly path: unknown[] = [];
  private secrets: Secrets | undefined;
  private earlierSecrets: Secrets | undefined;
  private secretChanged = false;
  private isInSecret = false;

  constructor(private readonly policy: Policy) {
    this.budget = policy.limits.maxValueSize;
    this.maxDepth = policy.limits.maxDepth;
  }

  snapshot(key: string, raw: unknown, earlier: Snapshot | undefined): Snapshot {
    this.tape = [];
    this.secrets = undefined;
    this.earlierSecrets = earlier?.secrets;
    this.secretChanged = false;
    this.omitted = 0;
    const json = this.member(key, raw, this.policy.key(key).secret);
    return {
      raw,
      json,
      fullSize: json.length + this.omitted,
      tape: this.tape,
      secrets: this.secrets,
      secretChanged: this.secretChanged,
    };
  }

  encode(value: unknown): string {
    switch (typeof value) {
      case 'string':
        if (value.length > this.policy.limits.maxStringLength || value.length > this.budget || NEEDS_CARE.test(value))
          return this.text(value);
        this.budget -= value.length;
        return `"${value}"`;
      case 'number':
        if (value === 0 && 1 / value < 0) return '{"$":"number","text":"-0"}';
        return Number.isFinite(value) ? `${value}` : `{"$":"number","text":"${value}"}`;
      case 'boolean':
        return value ? 'true' : 'false';
      case 'object':
        return value === null ? 'null' : this.object(value);
      case 'undefined':
        return '{"$":"undefined"}';
      case 'bigint':
        return `{"$":"bigint","text":"${value}"}`;
      case 'symbol':
        return value === UNREAD ? '{"$":"getter"}' : this.scalar({ $: 'symbol', text: String(value) });
      default:
        return this.scalar({ $: 'function', text: peekText(value, 'name') });
    }
  }

  private member(key: unknown, value: unknown, isSecret: boolean): string {
    this.path[this.ancestors.length] = key;
    this.budget -= 8;
    // Whether a secret is missing is worth seeing, and `hasPassword: true` gives nothing away.
    if (!isSecret || this.isInSecret || value === undefined || value === null || typeof value === 'boolean')
      return this.encode(value);
    this.isInSecret = true;
    const content = typeof value === 'object' ? this.encode(value) : value;
    this.isInSecret = false;
    return this.remember(content) ? '{"$":"redacted","changed":true}' : '{"$":"redacted"}';
  }

  /** Says whether a different secret was in this place before. The holder is tried first, as an insertion shifts paths. */
  private remember(content: unknown): boolean {
    const depth = this.ancestors.length;
    const key = this.path[depth];
    const places = [this.ancestors[depth - 1] ?? '', this.path.slice(0, depth).join('\0')];
    const secrets = (this.secrets ??= new Map<unknown, Map<unknown, unknown>>());
    for (const place of places)
      secrets.set(place, (secrets.get(place) ?? new Map<unknown, unknown>()).set(key, content));
    const earlier = this.earlierSecrets?.get(places[0]) ?? this.earlierSecrets?.get(places[1]);
    const changed = earlier?.has(key) === true && !Object.is(earlier.get(key), content);
    this.secretChanged ||= changed;
    return changed;
  }

  private text(text: string): string {
    return this.scalar({ $: 'text', text });
  }

  private scalar(form: Scalar): string {
    const whole = form.text ?? '';
    const room = Math.max(0, Math.min(this.policy.limits.maxStringLength, this.budget));
    const read = whole.slice(0, room + SCRUB_MARGIN);
    const scrubbed =
      this.isInSecret || !NEEDS_CARE.test(read) ? read : scrubText(read, (key) => this.policy.key(key).secret);
    const text = scrubbed.slice(0, room);
    const more = whole.length - read.length + scrubbed.length - text.length;
    const redacted = scrubbed !== read;
    this.budget -= text.length;
    this.omitted += more;
    if (form.$ === 'text' && !more && !redacted) return quote(text);
    const marks = redacted && {
      redacted: text.includes(REDACTED) || undefined,
      changed: this.remember(read) || undefined,
    };
    return quote({ ...form, text: text || undefined, more: more || form.more, ...marks });
  }

  private object(object: object): string {
    if (types.isProxy(object)) return PROXY;
    const { ancestors, tape } = this;
    if (ancestors.includes(object)) return '{"$":"circular"}';
    if (ancestors.length >= this.maxDepth || this.budget <= 0) return TRUNCATED;
    const { maxDepth } = this;
    const taped = tape.length;
    const depth = ancestors.push(object);
    try {
      return Array.isArray(object)
        ? this.array(object)
        : isPlain(object)
          ? this.fields(object, '')
          : this.instance(object);
    } catch {
      tape.length = taped;
      return '{"$":"opaque","class":"Unreadable"}';
    } finally {
      this.maxDepth = maxDepth;
      while (ancestors.length >= depth) ancestors.pop();
    }
  }

  private array(array: unknown[]): string {
    const { tape } = this;
    const { length } = array;
    const most = Math.min(length, this.policy.limits.maxItems, Math.ceil(this.budget / 8));
    const first = tape.push(ARRAY, array, length, most);
    for (let index = 0; index < most; index++) tape.push(lookUpGetter.call(array, index) ? UNREAD : array[index]);
    let json = '[';
    let shown = 0;
    for (; shown < most && this.budget > 0; shown++)
      json += (shown ? ',' : '') + this.member(shown, tape[first + shown], false);
    if (shown === length) return `${json}]`;
    this.omitted += (length - shown) * (json.length / (shown || 1));
    return `${json}${shown ? ',' : ''}{"$":"truncated","more":${length - shown}}]`;
  }

  /** `head` is JSON for the fields that come first, and `written` names those of the object's own that it includes. */
  private fields(object: object, head: string, written?: string[]): string {
    const { policy, tape } = this;
    const keys = Object.keys(object);
    const most = Math.min(keys.length, policy.limits.maxItems);
    const first = tape.push(OBJECT, object, most);
    for (let index = 0; index < most; index++) tape.push(keys[index], ownValue(object, keys[index]!));
    const read = most < keys.length ? tape.splice(first - 3).slice(3) : tape;
    if (read !== tape)
      tape.push(CHECK, () =>
        read.every((key, at) => at % 2 || Object.is(ownValue(object, key as string), read[at + 1])),
      );

    let json = head;
    let shown = 0;
    for (let at = read === tape ? first + 1 : 1; shown < most && this.budget > 0; shown++, at += 2) {
      const key = keys[shown]!;
      if (written?.includes(key)) continue;
      const info = policy.key(key);
      this.budget -= key.length;
      json +=
        (json ? ',' : '') +
        info.json +
        this.member(key, read[at], info.secret || (key === 'value' && this.namesSecret(object)));
    }
    return shown === keys.length ? `{${json}}` : `{${json}${json && ','}"$more":${keys.length - shown}}`;
  }

  /** True of a validation issue on a secret field, and of pairs such as `{ name: 'Cookie', value }`. */
  private namesSecret(pair: object): boolean {
    return ['field', 'name', 'key'].some((label) =>
      peekText(pair, label)
        .split(/[.[\]]/)
        .some((part) => this.policy.key(part).secret),
    );
  }

  private instance(object: object): string {
    // `instanceof` and `for…in` would run the traps of a Proxy among its prototypes.
    for (let owner: unknown = object; owner; owner = Object.getPrototypeOf(owner))
      if (types.isProxy(owner)) return PROXY;
    const className = classOf(object);
    const head = className && `"$class":${quote(className)}`;
    if (types.isNativeError(object) || object instanceof Error) {
      const fields = errorFields(object);
      const json = fields.map(([key, value]) => `,"${key}":${this.member(key, value, false)}`).join('');
      this.tape.push(CHECK, () =>
        errorFields(object).every(([, value], index) => Object.is(value, fields[index]?.[1])),
      );
      return this.fields(
        object,
        `"$error":true${head && ','}${head}${json}`,
        fields.map(([key]) => key),
      );
    }
    const form = scalarForm(object, className);
    if (form) {
      this.tape.push(CHECK, () => quietly(() => scalarForm(object, className))?.text === form.text);
      return this.scalar(form);
    }
    // Clients, pools and streams are emitters, and their insides are vast and change all the time.
    if (object instanceof EventEmitter) this.maxDepth = this.ancestors.length;
    return this.collection(object, className) ?? this.fields(object, head);
  }

  private collection(object: object, className: string): string | undefined {
    const { maxItems } = this.policy.limits;
    const read = collectionItems(object, maxItems);
    if (!read) return undefined;
    const { isMap, items, size } = read;
    this.tape.push(CHECK, () => {
      const now = collectionItems(object, maxItems);
      return now?.size === size && now.items.every((item, index) => Object.is(item, items[index]));
    });
    const shown: string[] = [];
    for (let at = 0; at < items.length && this.budget > 0; at++) {
      const key = items[at];
      shown.push(this.member(at, key, false));
      if (!isMap) continue;
      const isNamed = typeof key === 'string';
      shown.push(this.member(isNamed ? key : at + 1, items[++at], isNamed && this.policy.key(key).secret));
    }
    const more = size - shown.length / (isMap ? 2 : 1);
    return `{"$":"${isMap ? 'map' : 'set'}","class":${quote(className)},"items":[${shown.join()}]${more ? `,"more":${more}` : ''}}`;
  }
}

export const encode = (value: unknown, policy: Policy): string => new Encoder(policy).encode(value);
