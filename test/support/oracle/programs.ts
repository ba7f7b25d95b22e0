// Flows as data, for property tests.
import fc from 'fast-check';

const position = fc.nat(5);
const list = fc.constantFrom('items', 'lines');

/** What a handler or a condition does to the state's own objects, or to the input. */
const edit = fc.oneof(
  fc.record({ type: fc.constantFrom('setQuantity', 'insert', 'remove', 'keepQuantity'), list, at: position }),
  fc.record({ type: fc.constant('move'), list, at: position, to: position }),
  fc.record({ type: fc.constantFrom('setHits', 'setInput', 'setTotal', 'dropNote'), at: position }),
);
const edits = fc.array(edit, { maxLength: 3 });

/** `release` lets all that Prose has stopped waiting for go on. */
const work = fc.record({ edits, release: fc.boolean(), child: fc.constantFrom(undefined, undefined, 'caught') });

const FAILURES = ['throw', 'throw', 'timeout', 'timeout', 'childThrows', 'wrapsChild'] as const;
const failure = fc.record({ work, how: fc.constantFrom(...FAILURES), lateEdits: edits });
const seldom = <T>(arbitrary: fc.Arbitrary<T>, oneIn: number) =>
  fc.oneof({ arbitrary: fc.constant(undefined), weight: oneIn - 1 }, { arbitrary, weight: 1 });

const plainStep = fc.record({
  kind: fc.constant('step'),
  condition: seldom(fc.record({ edits, result: fc.constantFrom(true, true, true, false, false, 'throw') }), 3),
  failures: fc.array(failure, { maxLength: 2 }),
  /** Otherwise its last attempt succeeds. */
  ending: seldom(fc.constantFrom('lastFailure', 'abortedInAttempt', 'abortedInWait'), 7),
  work,
  /** These are made to a copy of the cart, which is returned. */
  returnedEdits: edits,
  returns: fc.constantFrom('nothing', 'total', 'note', 'childsTotal'),
});

const branch = fc.record({ edits, turns: fc.nat(3), how: seldom(fc.constantFrom('throw', 'childThrows'), 4) });

export const programs = fc.record({
  steps: fc.array(
    fc.oneof(
      { arbitrary: plainStep, weight: 6 },
      { arbitrary: fc.record({ kind: fc.constant('parallel'), branches: fc.tuple(branch, branch) }), weight: 2 },
      { arbitrary: fc.record({ kind: fc.constant('event') }), weight: 1 },
      { arbitrary: fc.record({ kind: fc.constant('break'), isTaken: seldom(fc.constant(true), 3) }), weight: 1 },
    ),
    { minLength: 1, maxLength: 5 },
  ),
  map: fc.constantFrom(undefined, 'value', 'value', 'throw'),
});

export type Program = typeof programs extends fc.Arbitrary<infer T> ? T : never;
