// The parts of a recorded value that are not the value itself, and how a rerun gets round them.
import { childrenOf, joinPath } from '../../../../observer/src/protocol/display.js';
import { CLASS_OF, type OriginalMark, type OriginalPath } from '../../../../observer/src/protocol/rerun.js';
import {
  dataKeys,
  isCollection,
  isFields,
  isTagged,
  itemsLeftOut,
  unescapeKey,
  type Value,
} from '../../../../observer/src/protocol/values.js';

export interface Gap {
  /** Its position in `Gaps.all`. */
  index: number;
  at: OriginalPath;
  /** As the inspector writes it. */
  label: string;
  /** Completes "it …". Absent for an instance of a class, whose fields are known. */
  why?: string;
  recorded: Value | undefined;
  /** What stands for it in the marked value. */
  mark: Value;
}

export const SECRET = 'was redacted';

export const originalMark = (at: OriginalPath): Value => ({ $: 'original', at }) satisfies OriginalMark;

/** Why a recorded value cannot be turned back into the real one, if it cannot. Its members are not looked at. */
export function whyMissing(value: Value | undefined): string | undefined {
  const cut = 'was too large to record whole';
  if (value === undefined) return 'was not recorded';
  if (Array.isArray(value)) return itemsLeftOut(value.at(-1)) ? cut : undefined;
  if (!isTagged(value)) return isFields(value) && value.$more ? cut : undefined;
  if (value.$ === 'redacted' || ('redacted' in value && value.redacted)) return SECRET;
  if (value.more ?? value.$ === 'truncated') return cut;
  const isWhole = isCollection(value)
    ? /^(Map|Set|)$/.test(value.class ?? '')
    : (['undefined', 'number', 'bigint', 'date', 'regexp', 'url'].includes(value.$) && !value.class) ||
      (value.$ === 'bytes' && /^(Buffer|Uint8Array)$/.test(value.class ?? ''));
  return isWhole
    ? undefined
    : `is a ${value.class ?? (value.$ === 'circular' ? 'circular reference' : value.$)}, which cannot be made from a recording`;
}

/** A value with each member replaced. `key` leads to the member in the app, and `step` in the inspector. */
export function mapMembers(value: Value, change: (member: Value, key: string | number, step: string) => Value): Value {
  if (Array.isArray(value)) return value.map((item, index) => change(item, index, `[${index}]`));
  const children = childrenOf(value);
  if (isCollection(value)) {
    const stepOf = (index: number): string => children[value.$ === 'map' ? index >> 1 : index]?.step ?? '';
    return { ...value, items: value.items.map((item, index) => change(item, index, stepOf(index))) };
  }
  if (!isFields(value)) return value;
  return {
    ...value,
    ...Object.fromEntries(
      dataKeys(value).map((key, index) => [key, change(value[key]!, unescapeKey(key), children[index]!.step)]),
    ),
  };
}

/** Swaps each gap of a recording for a mark that says where its original is. */
export class Gaps {
  private readonly byPath = new Map<string, Gap>();

  get all(): Gap[] {
    return [...this.byPath.values()];
  }

  mark(value: Value | undefined, at: OriginalPath, label: string, why: string | undefined = whyMissing(value)): Value {
    let mark = originalMark(at);
    if (why === undefined) {
      mark = mapMembers(value!, (member, key, step) => this.mark(member, [...at, key], joinPath(label, step)));
      if (!isFields(mark) || mark.$class === undefined) return mark;
      mark[CLASS_OF] = at;
    }
    this.byPath.set(JSON.stringify(at), { index: this.byPath.size, at, label, why, recorded: value, mark });
    return mark;
  }

  /** The gap that a part of a marked value stands for, if any. The user may have edited that value. */
  of(value: Value): Gap | undefined {
    const mark = value as Partial<OriginalMark> | null;
    const at = mark?.$ === 'original' ? (mark.at ?? null) : isFields(value) ? value[CLASS_OF] : undefined;
    const gap = this.byPath.get(JSON.stringify(at));
    if (at !== undefined && !gap)
      throw new Error(
        `Nothing was recorded at ${JSON.stringify(at)}. Undo the change to that mark, or write a value in its place.`,
      );
    return gap;
  }
}
