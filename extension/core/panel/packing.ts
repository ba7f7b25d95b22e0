// A step's result, its state change and the full state mostly hold the very same values. Each crosses to the panel once.
import { isFields, type Value } from '../../../observer/src/protocol/values.js';
import type { Inspection } from '../present/inspection.js';
import { getOrAdd } from '../support/maps.js';

/** An inspection in which each top-level value is its position in `values`. */
export interface PackedInspection {
  outline: Inspection;
  values: Value[];
}

function replaceValues({ result, state, ...rest }: Inspection, replace: (value: Value) => Value): Inspection {
  const members = (value: Value): Value =>
    isFields(value) ? Object.fromEntries(Object.entries(value).map(([key, member]) => [key, replace(member)])) : value;
  const either = (value: Value | undefined): Value | undefined => (value === undefined ? value : replace(value));
  return {
    ...rest,
    result: result && members(result),
    state: state && {
      ...state,
      full: members(state.full),
      changes: state.changes.map((change) => ({
        ...change,
        before: either(change.before),
        after: either(change.after),
      })),
    },
  };
}

export function pack(inspection: Inspection): PackedInspection {
  const positions = new Map<Value, number>();
  const outline = replaceValues(inspection, (value) => getOrAdd(positions, value, () => positions.size));
  return { outline, values: [...positions.keys()] };
}

export const unpack = ({ outline, values }: PackedInspection): Inspection =>
  replaceValues(outline, (position) => values[position as number] as Value);

/** Stands among the changed executions for a change in the replay that the panel shows. */
export const REPLAY_TOPIC = 'the replay';
