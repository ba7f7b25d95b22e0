// Placeholders for values that the recording does not have: secrets, and what was cut or could not be read.
//
// A placeholder may be passed on whole, and is then compared by its place. Any other use leaves a step unchecked. Most
// uses are seen at once, since they ask it for a member. `typeof`, `===` and a test of truth ask it nothing. So the
// property that holds it tells when it is read, and one that is read and never passed on was used in some such way.
import { inspect } from 'node:util';
import { readerOf } from '../../../observer/src/journal/noise.js';
import { isTagged, REDACTED, type Value } from '../../../observer/src/protocol/values.js';
import { standIns } from '../../../observer/src/values/encoder.js';
import { knownGetters } from '../../../observer/src/values/reflect.js';
import { hashOf } from '../../core/model/equality.js';

/** A placeholder within a text. It survives JSON and percent-encoding, and looks like no secret. */
export const MARKER = /xhidden(\d+)x/g;
const PASSED = /"passed":(\d+)|xhidden(\d+)x/g;
/** Reading these says nothing of a value. */
const IDLE_KEYS = ['then', 'constructor', '$$typeof', 'asymmetricMatch'];

interface Placeholder {
  object: object;
  path: string;
  recorded: Value;
}

const markerOf = (number: number): string => `xhidden${number}x`;

/** What a placeholder is recorded as. A value that has no tag of its own is known by a hash. */
export const markOf = (recorded: Value): Value =>
  isTagged(recorded) && !('items' in recorded)
    ? { ...recorded, changed: undefined }
    : { $: 'opaque', class: 'Not recorded whole', n: hashOf(recorded) };

export class HiddenValues {
  /** Numbered from 1. */
  private readonly placeholders: Placeholder[] = [];
  private readonly numbers = new Map<unknown, number>();
  private readonly read = new Set<number>();
  private readonly passed = new Set<number>();

  /** `onUse` gets a reason that goes on from "It". */
  constructor(private readonly onUse: (reason: string) => void) {}

  make(recorded: Value, path: string): object {
    const number = this.placeholders.length + 1;
    const asText = (): string => (this.read.add(number), markerOf(number));
    const use = (): void => this.onUse(this.reasonOf(number));
    const members = {
      toJSON: asText,
      [Symbol.toPrimitive]: (hint: string) => (hint === 'number' && use(), asText()),
      [inspect.custom]: () => REDACTED,
    };
    const get = (_target: object, key: string | symbol): unknown => {
      if (Object.hasOwn(members, key)) return Reflect.get(members, key);
      if (typeof key === 'string' ? !IDLE_KEYS.includes(key) : key === Symbol.iterator) use();
      return undefined;
    };
    const object = Object.create(new Proxy({}, { get })) as object;
    standIns.set(object, JSON.stringify({ ...(markOf(recorded) as object), passed: number }));
    this.placeholders.push({ object, path, recorded });
    this.numbers.set(object, number);
    return object;
  }

  /** For a body or a header, which reach the app as text. */
  makeMarker(recorded: Value, path: string): string {
    return markerOf(this.numbers.get(this.make(recorded, path))!);
  }

  /** Sets a property. One that holds a placeholder tells when it is read. */
  define(holder: object, key: string, value: unknown, enumerable = true): void {
    const plain = (member: unknown): PropertyDescriptor => ({
      value: member,
      enumerable,
      writable: true,
      configurable: true,
    });
    const number = this.numbers.get(value);
    if (!number) return void Object.defineProperty(holder, key, plain(value));
    // The observer reads it too, as it looks for changes.
    const get = (): unknown => (readerOf(get) ? this.given(value) : value);
    knownGetters.set(get, value);
    Object.defineProperty(holder, key, {
      get,
      set: (member: unknown) => Object.defineProperty(holder, key, plain(member)),
      enumerable,
      configurable: true,
    });
  }

  /** The code has this value in its hands. */
  given<T>(value: T): T {
    const number = this.numbers.get(value);
    if (number) this.read.add(number);
    return value;
  }

  /** Turns the markers in what `JSON.parse` made back into placeholders. */
  restore(parsed: unknown): unknown {
    if (typeof parsed === 'string')
      return this.placeholders[Number(/^xhidden(\d+)x$/.exec(parsed)?.[1]) - 1]?.object ?? parsed;
    if (typeof parsed !== 'object' || parsed === null) return parsed;
    for (const [key, member] of Object.entries(parsed)) {
      const restored = this.restore(member);
      if (Array.isArray(parsed)) Reflect.set(parsed, key, restored);
      else if (restored !== member) this.define(parsed, key, restored);
    }
    return parsed;
  }

  /** The fields for the mark of a secret that is a placeholder. One that the replay made has none. */
  labelOf(secret: unknown): string {
    const [marker, inText] = typeof secret === 'string' ? (new RegExp(MARKER.source).exec(secret) ?? []) : [];
    const number = this.numbers.get(secret) ?? Number(inText);
    const recorded = this.placeholders[number - 1]?.recorded;
    if (recorded === undefined) return '';
    const n =
      isTagged(recorded) && recorded.$ === 'redacted' && (!marker || marker === secret) ? recorded.n : undefined;
    return `,"passed":${number}${n ? `,"n":${n}` : ''}`;
  }

  notePassed(json: string): void {
    if (this.placeholders.length)
      for (const [, inMark, inText] of json.matchAll(PASSED)) this.passed.add(Number(inMark ?? inText));
  }

  /** Why the step that has just ended cannot be checked, if it read a placeholder and did not pass it on. */
  endStep(): string | undefined {
    const kept = [...this.read].find((number) => !this.passed.has(number));
    this.read.clear();
    this.passed.clear();
    return kept === undefined ? undefined : this.reasonOf(kept);
  }

  private reasonOf(number: number): string {
    const { path, recorded } = this.placeholders[number - 1]!;
    const isSecret = isTagged(recorded) && (recorded.$ === 'redacted' || 'redacted' in recorded);
    return `works with ${path}, which ${isSecret ? 'is redacted' : 'was not recorded whole'}`;
  }
}
