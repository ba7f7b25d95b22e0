// Generated flows keep their own record of the truth, and the console's answers are held against it.
import assert from 'node:assert/strict';
import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { writesOf } from '../../../extension/core/model/provenance.js';
import { compareExecutions } from '../../../extension/core/present/compare.js';
import { valueHistory } from '../../../extension/core/present/writers.js';
import { decode } from '../../../observer/src/protocol/decode.js';
import { proseWithConsole } from '../../support/attached.js';
import { applyChanges } from '../../support/oracle/apply.js';
import { programs, type Program } from '../../support/oracle/programs.js';
import { cellsOf, Truth } from '../../support/oracle/truth.js';

const RUNS = { seed: 11, numRuns: 100 };

describe('the answers about generated flows', function () {
  this.timeout(60_000);
  const subject = proseWithConsole();
  let runs = 0;

  async function run(program: Program, twist?: number) {
    const correlationId = `run-${++runs}`;
    const truth = await new Truth(subject.prose.createFlow, twist).run(program, { correlationId });
    const id = subject.idOf(correlationId);
    return { truth, id, execution: subject.view.traces.store.execution(id) };
  }

  /** Also fails if the programs were too tame to have met each of these cases. */
  async function check(
    cases: string[],
    test: (program: Program, meet: (name: string) => void, twist: number) => Promise<void>,
  ) {
    const met = new Set<string>();
    const property = fc.asyncProperty(programs, fc.nat(30), (program, twist) =>
      test(program, (name) => met.add(name), twist),
    );
    await fc.assert(property, RUNS);
    assert.deepEqual(
      cases.filter((name) => !met.has(name)),
      [],
    );
  }

  it('say "the same" exactly when the input, path, state, events, output and error are equal', async () => {
    const partsOf = ({ startingInput, steps, events, children, ending: { value, error } }: Truth) => ({
      input: startingInput,
      steps,
      events,
      children,
      output: value,
      error: [error?.message, (error?.cause as Error)?.message],
    });
    await check(['', 'steps', 'events', 'children', 'output', 'error'], async (program, meet, twist) => {
      // The numbers of the first step reach every later state, so most twists come after them.
      const [a, b] = [await run(program), await run(program, twist < 3 ? twist : 8 + Math.floor(twist / 2))];
      const [left, right] = [partsOf(a.truth), partsOf(b.truth)];
      const differing = Object.keys(left).filter((part) => !isDeepStrictEqual(left[part], right[part]));
      meet(differing.join());
      const { verdict } = compareExecutions(subject.view.traces, b.id, a.id);
      assert.equal(verdict.kind, differing.length ? 'different' : 'same', `${differing}: ${verdict.text}`);
    });
  });

  it('name the steps that changed a value, and no other unless the recording cannot tell', async () => {
    await check(['condition', 'abandoned', 'input', 'moved', 'child'], async (program, meet) => {
      const { truth, id, execution } = await run(program);
      const actorOf = ({ kind, step, attempt }) =>
        `${execution.steps[step].name} ${kind === 'condition' ? kind : attempt + 1}`;
      const { state, input } = truth.steps.at(-1);
      for (const [cell, { path }] of cellsOf(state as never, input)) {
        const made = truth.writes.get(cell) ?? [];
        const told = writesOf(execution, path);
        // Several writes between two hooks are seen as one, which leaves the last value.
        const sightingOf = ({ value }) => told.find(({ after }) => (after as number) >= value);
        for (const write of made)
          assert.ok(sightingOf(write)?.authors.map(actorOf).includes(write.actor), `${path} by ${write.actor}`);
        assert.deepEqual(told, [...new Set(made.map(sightingOf))], path);
        for (const { authors } of told) {
          if (!truth.hasAbandoned) assert.equal(authors.length, 1);
          for (const { kind } of authors) meet(kind);
        }
        if (cell === 'input' && told.length) meet('input');
        if (new Set(told.map(({ trail }) => trail.join())).size > 1) meet('moved');
        for (const { after, origin } of valueHistory(subject.view.traces, id, path).writers) {
          const expected = truth.fromChildren.has(after as number) ? 'quote' : undefined;
          assert.equal(origin?.writers.at(-1).authors[0].name, expected);
          if (origin) meet('child');
        }
      }
    });
  });

  it('list changes that turn the state before a step into the state after it', async () => {
    await check(['added', 'removed', 'changed', 'moved'], async (program, meet) => {
      const { truth, id } = await run(program);
      const [state, holder] = [{}, { input: structuredClone(truth.startingInput) }];
      for (const [step, expected] of truth.steps.entries()) {
        const inspection = subject.view.inspect({ execution: id, step });
        const { changes, full } = inspection.state;
        assert.deepEqual([inspection.title, decode(inspection.input)], [expected.name, holder.input]);
        for (const revision of new Set(changes.map((change) => change.revision))) {
          const together = changes.filter((change) => change.revision === revision);
          applyChanges(together[0].isInput ? holder : state, together);
        }
        for (const { kind } of changes) meet(kind);
        assert.deepEqual([state, decode(full), holder.input], [expected.state, expected.state, expected.input]);
      }
    });
  });

  it('open on the very error that execute() threw, in the row that threw it', async () => {
    const cases = ['s', 's, after its attempt', 'branch ', 'quote', 'map()', 'timeout'];
    await check(cases, async (program, meet) => {
      const { truth, id } = await run(program);
      const { error } = truth.ending;
      const { focus, brief } = subject.view.trace(id);
      const opened = subject.view.inspect(focus);
      assert.equal(opened.error?.message, error?.message);
      if (!error) return;
      const thrower = truth.throwers.get(error.message);
      meet(thrower?.replace(/\d/, '') ?? 'timeout');
      assert.equal(opened.title, thrower ?? truth.steps.at(-1).name);
      assert.ok(brief.failure.endsWith(error.message) && !brief.failure.startsWith('outside'), brief.failure);
    });
  });
});
