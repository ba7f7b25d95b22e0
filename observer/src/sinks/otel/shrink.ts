import { cutBefore } from '../../protocol/display.js';
import {
  dataKeys,
  isCollection,
  isFields,
  isTagged,
  itemsLeftOut,
  type Fields,
  type Value,
} from '../../protocol/values.js';

/** About what a mark and its punctuation take. */
const MARK_SIZE = 40;

/** A captured value within about `room` characters of JSON, with marks where it was cut. */
export function shrink(whole: Value, room: number): Value {
  const spend = <T>(value: T): T => {
    room -= JSON.stringify(value).length + 1;
    return value;
  };
  const listed = (items: Value[], stride: number): Value[] => {
    const kept: Value[] = [];
    for (let at = 0; at < items.length && (room > 0 || at % stride); at++) kept.push(visit(items[at]!));
    return kept;
  };

  function visit(value: Value): Value {
    if (Array.isArray(value)) {
      room -= 2;
      const kept = listed(value, 1);
      const cutEarlier = (itemsLeftOut(value.at(-1)) || 1) - 1;
      return kept.length < value.length
        ? [...kept, { $: 'truncated', more: value.length - kept.length + cutEarlier }]
        : kept;
    }
    if (isCollection(value)) {
      room -= MARK_SIZE;
      const stride = value.$ === 'map' ? 2 : 1;
      const items = listed(value.items, stride);
      const more = (value.items.length - items.length) / stride + (value.more ?? 0);
      return { ...value, items, ...(more && { more }) };
    }
    if (isFields(value)) {
      const keys = dataKeys(value);
      const fields: Fields = spend(
        Object.fromEntries(['$class', '$error', '$private'].flatMap((key) => (value[key] ? [[key, value[key]]] : []))),
      );
      let shown = 0;
      for (; shown < keys.length && room > keys[shown]!.length; shown++)
        fields[spend(keys[shown]!)] = visit(value[keys[shown]!]!);
      const more = keys.length - shown + Number(value.$more ?? 0);
      return more ? { ...fields, $more: more } : fields;
    }
    const scalar =
      typeof value === 'string' ? { $: 'text' as const, text: value, more: 0 } : isTagged(value) ? value : undefined;
    // One long text may take half of what is left, so that its neighbours are still seen.
    const most = Math.max(MARK_SIZE, room >> 1);
    if (!scalar?.text || scalar.text.length <= most) return spend(value);
    const length = cutBefore(scalar.text, most);
    return spend({
      ...scalar,
      text: scalar.text.slice(0, length),
      more: scalar.text.length - length + (scalar.more ?? 0),
    });
  }

  return visit(whole);
}
