// The only place where recording a value runs the app's code: its own readers, and an object's methods for describing itself.
import { inspect, types } from 'node:util';
import { quietly } from '../../shared/quietly.js';
import type { ValueReader } from '../policy.js';
import { isObject, isPlain, peek, peekItems, peekText, prototypesOf } from '../reflect.js';
import { readBuiltin } from './builtins.js';
import { opaque, scalar, type Reading } from './reading.js';

/** Numbers, ids and times, whose fields mean nothing to a reader and whose text is exact. */
const READABLE_CLASS = /Decimal|^Big|^BN$|^Long$|(Id|ID|Uuid|UUID|Ulid)$|^Temporal\./;
/** js-joda's classes, whose names Temporal's are close to. */
const JODA_CLASS = /^(?:Local(?:Date|Time|DateTime)|ZonedDateTime|OffsetDateTime|Instant)$/;

const INSPECT_OPTIONS = { ...inspect.defaultOptions, colors: false, stylize: (text: string) => text };

/** A method may log the object, or call a flow, and so bring the encoder back here. */
let isInMethod = false;

/** Whether the app's code is running only because a value is being recorded. */
export const isDescribingValue = (): boolean => isInMethod;

function guarded(call: () => unknown): unknown {
  if (isInMethod) return undefined;
  isInMethod = true;
  const answer = quietly(call);
  isInMethod = false;
  if (!types.isPromise(answer)) return answer;
  // Nobody else will hear it reject.
  void quietly(() => answer.catch(() => {}));
  return undefined;
}

function callMethod(object: object, key: PropertyKey, ...args: unknown[]): unknown {
  const method = peek(object, key);
  if (typeof method !== 'function' || types.isAsyncFunction(method)) return undefined;
  return guarded(() => Reflect.apply(method, object, args));
}

/** What the app answered, under the name of the class that was asked. */
function readingOf(answer: unknown, className: string, most: number): Reading | undefined {
  if (answer === undefined || typeof answer === 'function' || typeof answer === 'symbol' || types.isProxy(answer))
    return undefined;
  if (!isObject(answer)) return scalar({ $: 'readable', class: className, text: `${answer as string}` });
  if (Array.isArray(answer)) return { kind: 'list', items: peekItems(answer, most), size: answer.length };
  const builtin = isPlain(answer) ? undefined : readBuiltin(answer, className, most);
  if (builtin?.kind === 'scalar') return scalar({ ...builtin.form, class: className });
  return builtin ?? (Object.keys(answer).length ? { kind: 'fields', class: className, fields: answer } : undefined);
}

export function readWithAppsReader(
  object: object,
  className: string,
  most: number,
  readers: readonly ValueReader[],
): Reading | undefined {
  if (!readers.length) return undefined;
  const prototypes = prototypesOf(object);
  const reader = readers.find((candidate) => prototypes.includes(candidate.class.prototype));
  // A reader may be there to hide something, so its failure does not bring the fields back.
  return (
    reader &&
    (readingOf(
      guarded(() => reader.read(object)),
      className,
      most,
    ) ??
      opaque(className))
  );
}

export function readAsText(object: object, className: string): Reading | undefined {
  const name = peekText(object, Symbol.toStringTag) || className;
  const text = READABLE_CLASS.test(name) || JODA_CLASS.test(name) ? callMethod(object, 'toString') : undefined;
  return typeof text === 'string' && !text.startsWith('[object ')
    ? scalar({ $: 'readable', class: name, text })
    : undefined;
}

/** For an object with no fields to show. */
export function askForDescription(object: object, className: string, most: number): Reading | undefined {
  const json = readingOf(callMethod(object, 'toJSON'), className, most);
  if (json) return json;
  const inspection = callMethod(object, inspect.custom, 2, { ...INSPECT_OPTIONS }, inspect);
  if (typeof inspection !== 'string') return readingOf(inspection, className, most);
  // An inspection usually starts with the class's name, which is shown anyway.
  const text = inspection.startsWith(className) ? inspection.slice(className.length).trim() : inspection;
  return text && text !== '{}' ? readingOf(text.replace(/^\(([^]*)\)$/, '$1'), className, most) : undefined;
}
