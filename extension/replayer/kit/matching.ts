// Whether what the code sends is what was recorded.
import { inspect, isDeepStrictEqual, types } from 'node:util';

/** Stands for a value that the recording does not have, such as a secret. */
export const anything: unique symbol = Symbol('anything');

const DEEPEST = 40;

/** Classes are left aside, since a test has an instance's fields and Jest has its own `Array` and `Object`. */
function membersOf(value: object): [string, unknown][] {
  if (types.isDate(value)) return [['time', value.getTime()]];
  if (types.isUint8Array(value)) return [['bytes', Buffer.from(value).toString('hex')]];
  if (value instanceof URL || types.isRegExp(value)) return [['text', String(value)]];
  if (types.isMap(value) || types.isSet(value)) return [['items', [...value]]];
  if (types.isNativeError(value)) return [['message', value.message]];
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  return Array.isArray(value) ? [['length', value.length], ...members] : members;
}

export function matches(expected: unknown, actual: unknown, depth: number = 0): boolean {
  if (expected === anything) return true;
  if (Object(expected) !== expected || Object(actual) !== actual || depth > DEEPEST)
    return isDeepStrictEqual(expected, actual);
  const [wanted, found] = [new Map(membersOf(expected as object)), new Map(membersOf(actual as object))];
  return [...new Set([...wanted.keys(), ...found.keys()])].every((key) =>
    matches(wanted.get(key), found.get(key), depth + 1),
  );
}

export const show = (value: unknown): string => inspect(value, { depth: 6, breakLength: 120 });

/** The recorded requests and calls, each of which answers once. */
export class Expectations<T> {
  private readonly open: T[];

  constructor(
    all: T[],
    private readonly describe: (entry: T) => { name: string; sends: unknown },
    private readonly fail: (problem: string) => never,
  ) {
    this.open = [...all];
  }

  get unmade(): string[] {
    return this.open.map((entry) => this.describe(entry).name);
  }

  take(name: string, sends: unknown): T {
    const alike = this.open.filter((entry) => this.describe(entry).name === name);
    const found = alike.find((entry) => matches(this.describe(entry).sends, sends));
    if (found) return this.open.splice(this.open.indexOf(found), 1)[0]!;
    const recorded = alike[0]
      ? `The recording has ${show(this.describe(alike[0]).sends)}.`
      : 'The recording has no such request.';
    return this.fail(`The code asks for ${name} with ${show(sends)}. ${recorded}`);
  }
}
