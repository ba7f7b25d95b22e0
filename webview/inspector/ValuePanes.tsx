import type { JSX } from 'preact';
import type { Inspection } from '../../extension/core/present/inspection.js';
import type { StepReads } from '../../extension/core/present/step-reads.js';
import { childrenOf, plural } from '../../observer/src/protocol/display.js';
import { isFields, isTagged } from '../../observer/src/protocol/values.js';
import { classes } from '../format.js';
import { useQuery, useSaved } from '../hooks.js';
import { Tabs } from '../parts/Tabs.js';
import { changeNodes, valueNodes, type ValueNode } from './nodes.js';
import { ValuePane } from './ValuePane.js';
import type { Question } from './Writers.js';

interface ValuePanesProps {
  inspection: Inspection;
  owner: string;
  onAsk: (question: Question) => void;
}

interface StatePaneProps {
  state: Inspection['state'];
  owner: string;
  resultNote: string | undefined;
  onAskWriters: (node: ValueNode) => void;
}

const RESULT_ROOTS: Record<string, string | undefined> = { Output: 'output', 'Final state': 'state' };

/** A sentence to stand in place of a result that the state change already shows whole, or that is empty. */
function noteForResult({ result, resultLabel, state }: Inspection): string | undefined {
  if (!state || result === undefined || resultLabel === 'Details') return undefined;
  if (isTagged(result) && result.$ === 'undefined') return 'It returned nothing.';
  if (!isFields(result) || result.$class !== undefined) return undefined;
  const fields = childrenOf(result);
  const shown = new Map(state.changes.filter(({ isInput }) => !isInput).map(({ path, after }) => [path, after]));
  const isShown = fields.every(({ label, value }) => JSON.stringify(shown.get(label)) === JSON.stringify(value));
  if (!fields.length || !isShown) return undefined;
  const keys =
    fields.length === state.changes.length ? 'the keys above' : `{ ${fields.map(({ label }) => label).join(', ')} }`;
  return resultLabel === 'Final state' ? `It ended with ${keys}.` : `It returned ${keys}.`;
}

function noteForReads({ mayBeMore, isWholeState }: StepReads, isBranch: boolean): string | undefined {
  if (isBranch && !isWholeState) return 'This is what all the branches of its group read.';
  return mayBeMore ? 'It may read more than its source shows.' : undefined;
}

function StatePane({ state, owner, onAskWriters, resultNote }: StatePaneProps): JSX.Element {
  const [tab, setTab] = useSaved<'change' | 'full'>('inspector.state', 'change');
  const isChange = tab === 'change';
  return (
    <ValuePane
      id="state"
      label={isChange ? 'State change' : 'Full state'}
      owner={`${owner} ${tab}`}
      title={
        <Tabs
          label="State"
          tabs={[
            ['change', 'State change'],
            ['full', 'Full state'],
          ]}
          selected={tab}
          onSelect={setTab}
          panel="state"
        />
      }
      nodes={!state ? [] : isChange ? changeNodes(state.changes) : valueNodes(state.full, 'state')}
      onAskWriters={onAskWriters}
      whole={state && { value: state.full, path: 'state' }}
      emptyText={state ? 'No change' : 'No state was captured here'}
      footnote={
        isChange && state?.moreChanges
          ? `${plural(state.moreChanges, 'more change')} not listed. See Full state.`
          : isChange
            ? resultNote
            : undefined
      }
    />
  );
}

/** What a step was given, beside what it did. */
export function ValuePanes({ inspection, owner, onAsk }: ValuePanesProps): JSX.Element {
  const { ref, status, input, result, resultLabel, state } = inspection;
  const reads = useQuery('reads', [ref], () => [ref.execution]).data;
  const resultRoot = RESULT_ROOTS[resultLabel] ?? 'result';
  const resultNote = noteForResult(inspection);
  const [atStart = 0, atEnd = 0] = state?.range ?? [];
  const askAt =
    (otherwise: number) =>
    ({ path, revisions = otherwise }: ValueNode): void =>
      onAsk({ execution: ref.execution, path, revisions });
  const hasEffect = result !== undefined || Boolean(state?.changes.length);
  const readNodes = reads && Object.keys(reads.values).length ? valueNodes(reads.values, 'state') : [];
  return (
    <div class="panes">
      <div class="given">
        {reads && readNodes.length > 0 && (
          <ValuePane
            id="read"
            label={reads.isWholeState ? 'State before' : 'State it read'}
            owner={owner}
            nodes={readNodes}
            whole={{ value: reads.values, path: 'state' }}
            footnote={noteForReads(reads, ref.branch !== undefined)}
            onAskWriters={askAt(reads.revisions)}
          />
        )}
        <ValuePane
          id="input"
          label="Input"
          owner={ref.execution}
          nodes={valueNodes(input, 'input')}
          whole={{ value: input, path: 'input' }}
          emptyText="Not captured"
          onAskWriters={state && askAt(atStart)}
        />
      </div>
      <div class={classes('done', hasEffect && 'has-effect')}>
        <StatePane state={state} owner={owner} resultNote={resultNote} onAskWriters={askAt(atEnd)} />
        {resultNote === undefined && (result !== undefined || status === 'completed') && (
          <ValuePane
            id="result"
            label={resultLabel}
            owner={owner}
            nodes={valueNodes(result, resultRoot)}
            whole={{ value: result, path: resultRoot }}
            emptyText="None"
          />
        )}
      </div>
    </div>
  );
}
