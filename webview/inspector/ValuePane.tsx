import type { ComponentChildren, JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import { decode, readableJson } from '../../observer/src/protocol/decode.js';
import { clip, hasChildren, plainText, preview } from '../../observer/src/protocol/display.js';
import { isTagged, type Value } from '../../observer/src/protocol/values.js';
import type { ShownChange } from '../../extension/core/present/change-text.js';
import { useActions } from '../actions.js';
import { px } from '../format.js';
import { useSaved } from '../hooks.js';
import { Icon, IconButton } from '../parts/Icon.js';
import { handleTreeKey, toggled } from '../parts/tree-keys.js';
import { VirtualList, type RowProps } from '../parts/VirtualList.js';
import { queryForValue } from '../search/value-query.js';
import { flatten, openByDefault, type ValueNode, type ValueRow } from './nodes.js';
import { Token } from './Token.js';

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

const MARKS = { added: '+', removed: '−', changed: '~', moved: '↷' };
const LONGEST_DETAIL = 20_000;
/** A row with more text than this may be cut off, so selecting it shows it whole. */
const SURELY_FITS = 28;

function copyText(value: Value): string {
  if (typeof value === 'string') return value;
  return hasChildren(value) ? readableJson(decode(value), 2) : plainText(value, Infinity);
}

function RowText({ row: { label, value, change }, room }: { row: ValueRow; room: number }): JSX.Element {
  const isSecret = isTagged(value) && value.$ === 'redacted';
  return (
    <>
      {label && <span class="key">{label} </span>}
      {change?.kind === 'moved' && <span class="dim">from {change.from} </span>}
      {change?.kind === 'changed' && !isSecret && (
        <>
          <Token value={change.before ?? null} room={room} />
          {' → '}
        </>
      )}
      <Token value={value} room={room} />
      {change?.kind === 'changed' && isSecret && ' changed'}
    </>
  );
}

/** Who made a change, where that is not simply the step, or else that it was made in place. */
function ChangeTag({ change: { by, isUncertain, inPlace } }: { change: ShownChange }): JSX.Element | null {
  if (by !== undefined)
    return (
      <span class="tag clip author" title={`Changed by ${by}`}>
        {isUncertain ? 'author uncertain' : by}
      </span>
    );
  return inPlace ? (
    <span class="tag" title="The handler changed the object itself, and did not return this">
      in place
    </span>
  ) : null;
}

export function ValuePane(props: ValuePaneProps): JSX.Element {
  const { id, label, owner, title, nodes, whole, emptyText, footnote, onAskWriters } = props;
  const { copy, go } = useActions();
  const [flipped, setFlipped] = useSaved<string[]>(`pane.${id}.flipped`, [], owner);
  const [selectedKey, setSelectedKey] = useSaved<string | undefined>(`pane.${id}.selected`, undefined, owner);
  const rows = useMemo(() => {
    const open = openByDefault(nodes);
    return flatten(nodes, (key) => open.has(key) !== flipped.includes(key));
  }, [nodes, flipped.join()]);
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
    return isCopy || handleTreeKey(event.key, rows, selected, toggle, select);
  };
  const row = (index: number): RowProps => {
    const { depth, isExpanded, change } = rows[index]!;
    return {
      'aria-level': depth + 1,
      'aria-expanded': isExpanded,
      children: (
        <>
          <span class="twistie" style={{ marginLeft: px(10 * depth + (nodes[0]?.change && depth ? 14 : 0)) }}>
            {isExpanded !== undefined && <Icon name={isExpanded ? 'chevron-down' : 'chevron-right'} />}
          </span>
          {change && (
            <span class={`mark is-${change.kind}`} role="img" aria-label={change.kind}>
              {MARKS[change.kind]}
            </span>
          )}
          <span class="clip grow">
            {isExpanded ? <span class="key">{rows[index]!.label}</span> : <RowText row={rows[index]!} room={120} />}
          </span>
          {change && <ChangeTag change={change} />}
        </>
      ),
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
        {subject?.value !== undefined && (
          <>
            <IconButton icon="copy" label="Copy value" onClick={copyValue} />
            <IconButton
              icon="symbol-namespace"
              label="Copy path"
              onClick={() => copy(subject.path, subject.path)}
              isDisabled={!subject.path}
            />
          </>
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
            onKey={onKey}
          />
        ) : (
          <p class="dim nothing">{emptyText}</p>
        )}
        {isLong && (
          <div class="detail" tabIndex={0} role="note" aria-label="The selected value in full">
            <div class="key">{current.path}</div>
            {current.change?.kind === 'changed' && (
              <span>{clip(plainText(current.change.before, 400), LONGEST_DETAIL)} → </span>
            )}
            {clip(plainText(current.value, LONGEST_DETAIL), LONGEST_DETAIL)}
          </div>
        )}
        {current && (query || onAskWriters) && (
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
          </div>
        )}
        {footnote && <p class="dim nothing">{footnote}</p>}
      </div>
    </section>
  );
}
