import type { JSX } from 'preact';
import type { ShownChange } from '../../extension/core/present/change-text.js';
import { childrenOf } from '../../observer/src/protocol/display.js';
import { isFields, isTagged } from '../../observer/src/protocol/values.js';
import { oneLine, px } from '../format.js';
import { Icon } from '../parts/Icon.js';
import type { ValueRow } from './nodes.js';
import { WIDEST_CELL, type Column } from './table.js';
import { Token } from './Token.js';

const MARKS = { added: '+', removed: '−', changed: '~', moved: '↷' };

function RowText({ row: { label, value, change }, room }: { row: ValueRow; room: number }): JSX.Element {
  const isSecret = isTagged(value) && value.$ === 'redacted';
  return (
    <>
      {label && <span class="key">{oneLine(label)} </span>}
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

function Cells({ row: { label, value, part }, columns }: { row: ValueRow; columns: Column[] }): JSX.Element {
  const fields = new Map(part ? [] : childrenOf(value).map((field) => [field.label, field.value]));
  return (
    <>
      <span class="cell index dim">{label} </span>
      {columns.map(({ label: name, width }) => (
        <span key={name}>
          <span class="cell clip" style={{ width: `${width + 1}ch` }}>
            {part && <span class="key">{oneLine(name)}</span>}
            {fields.has(name) && <Token value={fields.get(name)!} room={WIDEST_CELL} />}
          </span>{' '}
        </span>
      ))}
    </>
  );
}

function Content({ row }: { row: ValueRow }): JSX.Element {
  const { label, value, columns, part, matched, isExpanded } = row;
  if (part === 'rest') return <span class="link">{label}</span>;
  if (columns && (part || isFields(value))) return <Cells row={row} columns={columns} />;
  if (matched && !isExpanded)
    return (
      <>
        <RowText row={{ ...matched, label: `${label}.${matched.label}`, depth: 0 }} room={120} />
        <span class="dim"> in </span>
        <Token value={value} room={120} />
      </>
    );
  if (!isExpanded) return <RowText row={row} room={120} />;
  return (
    <>
      <span class="key">{oneLine(label)}</span>
      {Array.isArray(value) && <span class="dim"> ({value.length.toLocaleString('en-US')})</span>}
    </>
  );
}

/** `isInChange` leaves room for the mark of the change that it is a part of. */
export function ValueRowView({ row, isInChange }: { row: ValueRow; isInChange: boolean }): JSX.Element {
  const { depth, isExpanded, change } = row;
  return (
    <>
      <span class="twistie" style={{ marginLeft: px(10 * depth + (isInChange && depth ? 14 : 0)) }}>
        {isExpanded !== undefined && <Icon name={isExpanded ? 'chevron-down' : 'chevron-right'} />}
      </span>
      {change && (
        <span class={`mark is-${change.kind}`} role="img" aria-label={change.kind}>
          {MARKS[change.kind]}
        </span>
      )}
      <span class="clip grow">
        <Content row={row} />
      </span>
      {change && <ChangeTag change={change} />}
    </>
  );
}
