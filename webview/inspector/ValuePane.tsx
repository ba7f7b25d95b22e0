import type { ComponentChildren, JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import { decode, readableJson } from '../../observer/src/protocol/decode.js';
import { clip, hasChildren, plainText, preview } from '../../observer/src/protocol/display.js';
import type { Value } from '../../observer/src/protocol/values.js';
import { useActions } from '../actions.js';
import { useVisitState } from '../navigation/history.js';
import { Icon, IconButton } from '../parts/Icon.js';
import { handleTreeKey, toggled } from '../parts/tree-keys.js';
import { VirtualList, type RowProps } from '../parts/VirtualList.js';
import { queryForValue } from '../search/value-query.js';
import { filterNodes, isLarge, MOST_MATCHES } from './filter.js';
import { flatten, openByDefault, type ValueNode } from './nodes.js';
import { ValueRowView } from './ValueRowView.js';

interface ValuePaneProps {
  id: string;
  label: string;
  /** Selection and open rows are kept for as long as this stays the same. */
  owner: string;
  title?: ComponentChildren;
  nodes: ValueNode[];
  /** What the buttons act on while no row is selected. */
  whole: { value: Value | undefined; path: string } | undefined;
  emptyText?: string;
  footnote?: string;
  /** Offers to show the steps that wrote the selected path. */
  onAskWriters?: (node: ValueNode) => void;
}

const LONGEST_DETAIL = 20_000;
/** A row with more text than this may be cut off, so selecting it shows it whole. */
const SURELY_FITS = 28;

function copyText(value: Value): string {
  if (typeof value === 'string') return value;
  return hasChildren(value) ? readableJson(decode(value), 2) : plainText(value, Infinity);
}

export function ValuePane(props: ValuePaneProps): JSX.Element {
  const { id, label, owner, title, nodes, whole, emptyText, footnote, onAskWriters } = props;
  const { copy, go } = useActions();
  const [flipped, setFlipped] = useVisitState<string[]>(`pane.${id}.flipped`, [], owner);
  const [selectedKey, setSelectedKey] = useVisitState<string | undefined>(`pane.${id}.selected`, undefined, owner);
  const [filter, setFilter] = useVisitState(`pane.${id}.filter`, '', owner);
  const hasFilter = useMemo(() => isLarge(nodes), [nodes]);
  const matches = useMemo(() => (filter.trim() ? filterNodes(nodes, filter) : undefined), [nodes, filter]);
  const rows = useMemo(
    () => flatten(matches ?? nodes, matches ? new Set() : openByDefault(nodes), flipped),
    [nodes, matches, flipped.join()],
  );
  const selected = rows.findIndex((row) => row.key === selectedKey);
  const current = rows[selected];
  const subject = current ?? whole;
  const query = current && queryForValue(current.path, current.value);

  const select = (index: number): void => setSelectedKey(rows[index]?.key);
  const toggle = (index: number): void => setFlipped(toggled(flipped, rows[index]!.key));
  const copyValue = (): void => copy(copyText(subject?.value ?? null), subject?.path || 'the value');
  const onKey = (event: KeyboardEvent): boolean => {
    const isCopy = event.key === 'c' && (event.ctrlKey || event.metaKey) && !getSelection()?.toString();
    if (isCopy) copyValue();
    if (event.altKey) return false;
    return isCopy || handleTreeKey(event.key, rows, selected, toggle, select);
  };
  const row = (index: number): RowProps => {
    const { depth, isExpanded } = rows[index]!;
    return {
      'aria-level': depth + 1,
      'aria-expanded': isExpanded,
      children: <ValueRowView row={rows[index]!} isInChange={nodes[0]?.change !== undefined} />,
    };
  };

  const isLong =
    current &&
    !hasChildren(current.value) &&
    current.label.length +
      2 * current.depth +
      preview(current.value).length +
      (current.change?.kind === 'changed' ? preview(current.change.before).length + 3 : 0) >
      SURELY_FITS;
  return (
    <section class={`pane pane-${id}`} aria-label={label}>
      <div class="bar pane-title">
        <div class="grow">{title ?? <h4>{label}</h4>}</div>
        {hasFilter && (
          <input
            type="search"
            aria-label={`Filter ${label}`}
            placeholder="Filter"
            value={filter}
            onInput={(event) => setFilter(event.currentTarget.value)}
          />
        )}
        {subject?.value !== undefined && rows.length > 0 && (
          <IconButton icon="copy" label="Copy value" onClick={copyValue} />
        )}
      </div>
      <div id={id} role={id === 'state' ? 'tabpanel' : undefined}>
        {rows.length ? (
          <VirtualList
            label={label}
            role="tree"
            class="values"
            count={rows.length}
            row={row}
            selected={selected}
            onSelect={select}
            onClickRow={toggle}
            onActivate={(index) => rows[index]?.part === 'rest' && toggle(index)}
            onKey={onKey}
          />
        ) : (
          <p class="dim nothing">{matches ? 'Nothing matches' : emptyText}</p>
        )}
        {matches?.length === MOST_MATCHES && <p class="dim nothing">These are the first 1,000 matches.</p>}
        {isLong && (
          <div class="detail" tabIndex={0} role="note" aria-label="The selected value in full">
            <div class="key">{current.path}</div>
            {current.change?.kind === 'changed' && (
              <span>{clip(plainText(current.change.before, 400), LONGEST_DETAIL)} → </span>
            )}
            {clip(plainText(current.value, LONGEST_DETAIL), LONGEST_DETAIL)}
          </div>
        )}
        {current && (
          <div class="bar wrap value-actions">
            {onAskWriters && (
              <button class="link source" onClick={() => onAskWriters(current)}>
                <Icon name="history" />
                Who changed this?
              </button>
            )}
            {query && (
              <button class="link source" title={query} onClick={() => go({ view: 'search', query })}>
                <Icon name="search" />
                Find executions with this value
              </button>
            )}
            {current.path && (
              <button class="link source" title={current.path} onClick={() => copy(current.path, current.path)}>
                Copy path
              </button>
            )}
          </div>
        )}
        {footnote && !matches && <p class="dim nothing">{footnote}</p>}
      </div>
    </section>
  );
}
