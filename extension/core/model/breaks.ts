// What Prose does for `breakIf()`, which has no name and no result of its own.
import { isFields, type Value } from '../../../observer/src/protocol/values.js';

/** Prose names an early exit after its position in the chain. */
export const breakName = (position: number): string => `break_${position}`;

export const isBreakName = (name: string): boolean => /^break_\d+$/.test(name);

/** What Prose reports as the result of an exit that was not taken. It is not the app's data. */
export const isBreakMarker = (value: Value | undefined): boolean =>
  isFields(value) && value.__breakConditionMet === false;
