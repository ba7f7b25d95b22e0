import type { Scalar } from '../../protocol/values.js';
import { ownValue } from '../reflect.js';

/** What an object is shown as, where that is not its own fields. Members are still the app's values. */
export type Reading =
  | { kind: 'scalar'; form: Scalar; /** About how many bytes the form leaves out. */ omitted?: number }
  /** `fields` is either the object in which the data is kept, or one that was made for this reading. */
  | { kind: 'fields'; class?: string; fields: object }
  | { kind: 'list'; items: unknown[]; size: number }
  /** A map's keys and values come in turn. */
  | { kind: 'map' | 'set'; class: string; items: unknown[]; size: number };

/** Gives nothing for an object that it does not know. It need read no more than `most` items. */
export type Reader = (object: object, className: string, most: number) => Reading | undefined;

export const scalar = (form: Scalar): Reading => ({ kind: 'scalar', form });

export const opaque = (className: string): Reading => scalar({ $: 'opaque', class: className });

/** Fields that are empty or undefined are left out. */
export function someFields(className: string, fields: Record<string, unknown>): Reading {
  const present = Object.entries(fields).filter(([, value]) => value !== undefined && value !== null && value !== '');
  return { kind: 'fields', class: className, fields: Object.fromEntries(present) };
}

const haveSameItems = (a: unknown[], b: unknown[]): boolean =>
  a.length === b.length && a.every((item, index) => Object.is(item, b[index]));

const entriesOf = (fields: object): unknown[] => Object.keys(fields).flatMap((key) => [key, ownValue(fields, key)]);

/** Compares members by identity. What is within them is the tape's to follow. */
export function isSameReading(earlier: Reading, now: Reading | undefined): boolean {
  if (earlier.kind === 'scalar') return now?.kind === 'scalar' && now.form.text === earlier.form.text;
  if (earlier.kind === 'fields')
    return (
      now?.kind === 'fields' &&
      (now.fields === earlier.fields || haveSameItems(entriesOf(earlier.fields), entriesOf(now.fields)))
    );
  return now?.kind === earlier.kind && now.size === earlier.size && haveSameItems(earlier.items, now.items);
}
