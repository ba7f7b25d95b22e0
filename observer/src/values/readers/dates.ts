// Day.js, Moment and Luxon, read from their fields.
import { types } from 'node:util';
import { isObject, peek } from '../reflect.js';
import { timeText } from './builtins.js';
import { scalar, someFields, type Reader, type Reading } from './reading.js';

const MINUTE = 60_000;

/** An instant in ISO 8601, to the millisecond, as the clock shows it `offset` minutes east of UTC. */
function instant(className: string, time: number, offset: number): Reading {
  const digits = (count: number): string => String(Math.floor(count)).padStart(2, '0');
  const minutes = Math.abs(offset);
  const zone = offset ? `${offset < 0 ? '-' : '+'}${digits(minutes / 60)}:${digits(minutes % 60)}` : 'Z';
  return scalar({ $: 'date', class: className, text: timeText(time + offset * MINUTE).replace('Z', zone) });
}

export const readDate: Reader = (object) => {
  const numberAt = (key: string, holder: unknown = object): number | undefined => {
    const value = peek(holder, key);
    return typeof value === 'number' ? value : undefined;
  };

  const dayjsDate = peek(object, '$d');
  if (types.isDate(dayjsDate) && numberAt('$ms') !== undefined) {
    // With an offset, Day.js keeps a Date whose local fields read as the clock at that offset does.
    const offset = numberAt('$offset');
    const localOffset = numberAt('$localOffset', peek(object, '$x')) || dayjsDate.getTimezoneOffset();
    const shift = offset === undefined ? 0 : (offset + localOffset) * MINUTE;
    return instant('Dayjs', dayjsDate.getTime() - shift, offset ?? 0);
  }

  const momentDate = peek(object, '_d');
  if (types.isDate(momentDate) && peek(object, '_isAMomentObject') === true) {
    const offset = numberAt('_offset') ?? 0;
    return instant('Moment', momentDate.getTime() - offset * MINUTE, offset);
  }
  if (numberAt('_milliseconds') !== undefined && numberAt('_months') !== undefined)
    return someFields('Duration', {
      months: numberAt('_months'),
      days: numberAt('_days'),
      milliseconds: numberAt('_milliseconds'),
    });

  if (peek(object, 'isLuxonDateTime') === true)
    return instant('DateTime', peek(object, 'invalid') ? NaN : (numberAt('ts') ?? NaN), numberAt('o') || 0);
  if (peek(object, 'isLuxonInterval') === true)
    return someFields('Interval', { start: peek(object, 's'), end: peek(object, 'e') });
  const values = peek(object, 'isLuxonDuration') === true && peek(object, 'values');
  return isObject(values) ? { kind: 'fields', class: 'Duration', fields: values } : undefined;
};
