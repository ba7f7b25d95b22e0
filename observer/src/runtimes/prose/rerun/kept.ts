import { types } from 'node:util';
import { isObject, isPlain, ownValue } from '../../../values/reflect.js';
import { UNREAD } from '../../../values/tape.js';

const LONGEST_KEPT_TEXT = 1000;

function membersOfLiteral(value: unknown): [key: string, member: unknown][] | undefined {
  if (!isObject(value) || types.isProxy(value) || !isPlain(value)) return undefined;
  const members = Object.keys(value).map((key): [string, unknown] => [key, ownValue(value, key)]);
  return members.some(([, member]) => member === UNREAD) ? undefined : members;
}

/** A value that is kept alive until it is loosened, and after that is there only while the app keeps it alive. */
export class Kept<T> {
  private strong: { value: T } | undefined;
  private weak: WeakRef<T & object> | undefined;
  /** `{ db, mailer }` is made for one call, while its members live on. It can be made again for as long as they all do. */
  private members: [key: string, member: Kept<unknown>][] | undefined;

  constructor(value: T) {
    this.strong = { value };
  }

  /** In a box, since `undefined` is a value too. */
  get(): { value: T } | undefined {
    const whole = this.weak?.deref();
    if (whole) return { value: whole };
    if (!this.members) return this.strong;
    const value: Record<string, unknown> = {};
    for (const [key, member] of this.members) {
      const kept = member.get();
      if (!kept) return undefined;
      value[key] = kept.value;
    }
    return { value: value as T };
  }

  loosen(keepsMembers: boolean = true): void {
    const value = this.strong?.value;
    if (typeof value === 'string' && value.length > LONGEST_KEPT_TEXT) this.strong = undefined;
    if (!isObject(value) && typeof value !== 'function') return;
    this.strong = undefined;
    this.weak = new WeakRef(value);
    this.members = keepsMembers ? membersOfLiteral(value)?.map(([key, member]) => [key, new Kept(member)]) : undefined;
    for (const [, member] of this.members ?? []) member.loosen(false);
  }
}
