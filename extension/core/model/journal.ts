// A journal comes as an encoded value, and is checked only when something needs it.
import * as v from 'valibot';
import type { Journal } from '../../../observer/src/protocol/journal.js';
import type { Value } from '../../../observer/src/protocol/values.js';
import type { Execution } from './execution.js';

const [text, flag, time] = [v.optional(v.string()), v.optional(v.boolean()), v.pipe(v.number(), v.finite())];
/** The whole journal has been checked as a value already. */
const value = v.custom<Value>((input) => input !== undefined);

const answer = {
  value: v.optional(value),
  error: v.optional(value),
  handle: text,
  argument: v.optional(time),
  fromCallback: flag,
  isFunction: flag,
  unlisted: v.optional(v.array(v.string())),
};

const callback = v.object({
  at: v.string(),
  time: v.optional(time),
  args: v.array(v.object(answer)),
  returned: v.optional(value),
  returnedAt: v.optional(time),
});

const JOURNAL = v.object({
  reads: v.array(v.object({ ...answer, step: v.string(), read: v.string(), nth: v.optional(time), isLogger: flag })),
  calls: v.array(
    v.object({
      ...answer,
      step: v.string(),
      call: v.string(),
      args: value,
      start: time,
      end: v.optional(time),
      isAsync: flag,
      callbacks: v.optional(v.array(callback)),
      unfollowed: v.optional(v.picklist(['listener', 'changed its arguments', 'too many callbacks'])),
    }),
  ),
  noise: v.array(
    v.object({
      step: v.string(),
      kind: v.picklist(['clock', 'stopwatch', 'random', 'uuid']),
      reader: v.string(),
      values: v.array(v.union([v.number(), v.string(), v.null()])),
    }),
  ),
  startedAt: v.optional(time),
  timeZone: text,
  variables: text,
  deps: v.optional(v.picklist(['borrowed', 'none'])),
  isBehindDeps: flag,
  cutIn: text,
}) satisfies v.GenericSchema<unknown, Journal>;

/** Nothing, if there is none, or if the app's `redact` function has changed its shape. */
export const journalOf = ({ journal }: Execution): Journal | undefined =>
  v.is(JOURNAL, journal) ? journal : undefined;
