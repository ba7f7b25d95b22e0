// MobX keeps an observable's values in boxes, behind getters. Its production build renames these fields, and stays unread.
import { types } from 'node:util';
import { bySymbolName, isObject, ownValue, peek, peekItems } from '../reflect.js';
import { UNREAD } from '../tape.js';
import { readEntries, readSet } from './builtins.js';
import type { Reader } from './reading.js';

/** Computed values are left out, as MobX's own `toJS` leaves them. */
function* unboxed(boxes: Map<unknown, unknown>): Generator<[unknown, unknown]> {
  for (const [key, box] of boxes) {
    if (isObject(box) && !Object.hasOwn(box, 'derivation'))
      yield [key, Object.hasOwn(box, 'value_') ? ownValue(box, 'value_') : UNREAD];
  }
}

export const readMobx: Reader = (object, className, most) => {
  const administration = bySymbolName(object, 'mobx administration');
  if (!isObject(administration)) return undefined;
  const values = peek(administration, 'values_');
  if (Array.isArray(values)) return { kind: 'list', items: peekItems(values, most), size: values.length };
  if (types.isMap(values)) {
    const observed = new Map(unboxed(values));
    const entry = (key: string): [string, unknown] => [
      key,
      observed.has(key) ? observed.get(key) : ownValue(object, key),
    ];
    return { kind: 'fields', class: className, fields: Object.fromEntries(Object.keys(object).map(entry)) };
  }
  const data = ownValue(object, 'data_');
  if (types.isMap(data)) return readEntries(unboxed(data), className, most, data.size);
  return types.isSet(data) ? readSet(data, className, most) : undefined;
};
