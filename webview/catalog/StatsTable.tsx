import type { JSX } from 'preact';
import type { Stats } from '../../extension/core/model/stats.js';
import type { SourceTarget } from '../../extension/core/workspace/locator.js';
import { formatDuration, formatRate, plural } from '../../observer/src/protocol/display.js';
import { useActions } from '../actions.js';
import { useHeld, useSaved } from '../hooks.js';
import { Icon, IconButton } from '../parts/Icon.js';

export interface StatsRow extends Stats {
  key: string;
  name: string;
  remark?: string;
  /** How many runs have a warning. */
  warned?: number;
  source: SourceTarget;
}

interface StatsTableProps {
  noun: 'Flow' | 'Step';
  label: string;
  rows: StatsRow[];
  selected?: string;
  /** Without it, a click on a name opens the source. */
  onSelect?: (key: string) => void;
}

type Column = keyof Stats | 'name';
type Sort = { column: Column; isDescending: boolean } | undefined;

const COLUMNS: [keyof Stats, string, (value: number) => string][] = [
  ['runs', 'Runs', (runs) => runs.toLocaleString('en-US')],
  ['p50', 'p50', formatDuration],
  ['p95', 'p95', formatDuration],
  ['errorRate', 'Errors', formatRate],
  ['retryRate', 'Retries', formatRate],
];

function cellText(row: StatsRow, column: keyof Stats, format: (value: number) => string): string {
  const value = row[column];
  const measured = column === 'errorRate' ? row.ended : row.runs;
  return measured && value !== undefined ? format(value) : '–';
}

/** A row with no figure sorts below zero. */
function sorted(rows: StatsRow[], sort: Sort): StatsRow[] {
  if (!sort) return rows;
  const { column, isDescending } = sort;
  const ascending = (a: StatsRow, b: StatsRow): number =>
    column === 'name' ? a.name.localeCompare(b.name) : (a[column] ?? -1) - (b[column] ?? -1);
  return rows.toSorted((a, b) => (isDescending ? ascending(b, a) : ascending(a, b)));
}

/** A third click goes back to the natural order, which for steps is the flow's own. */
function nextSort(sort: Sort, column: Column): Sort {
  const isDescendingFirst = column !== 'name';
  if (sort?.column !== column) return { column, isDescending: isDescendingFirst };
  return sort.isDescending === isDescendingFirst ? { column, isDescending: !isDescendingFirst } : undefined;
}

export function StatsTable({ noun, label, rows, selected, onSelect }: StatsTableProps): JSX.Element {
  const { openSource } = useActions();
  const [sort, setSort] = useSaved<Sort>(`catalog.sort.${noun}`, undefined);
  // The numbers stay live under the pointer. Only the order is held.
  const [order, hover] = useHeld(
    sorted(rows, sort).map((row) => row.key),
    JSON.stringify([sort, label]),
  );
  const byKey = new Map(rows.map((row) => [row.key, row]));
  const header = (column: Column, title: string): JSX.Element => (
    <th
      key={column}
      scope="col"
      class={column === 'name' ? '' : 'number'}
      aria-sort={sort?.column === column ? (sort.isDescending ? 'descending' : 'ascending') : undefined}
    >
      <button onClick={() => setSort(nextSort(sort, column))}>
        {sort?.column === column && <Icon name={sort.isDescending ? 'arrow-small-down' : 'arrow-small-up'} />}
        {title}
      </button>
    </th>
  );
  return (
    <table class="stats" aria-label={label} {...hover}>
      <thead>
        <tr>
          {header('name', noun)}
          {COLUMNS.map(([column, title]) => header(column, title))}
        </tr>
      </thead>
      <tbody>
        {order
          .flatMap((key) => byKey.get(key) ?? [])
          .map((row) => (
            <tr key={row.key} aria-current={row.key === selected} onClick={() => onSelect?.(row.key)}>
              <th scope="row">
                <span class="pair">
                  <button
                    class={onSelect ? 'clip' : 'clip link'}
                    title={onSelect ? row.name : `Open the source of ${row.name}`}
                    onClick={() => onSelect ?? openSource(row.source)}
                  >
                    {row.name}
                  </button>
                  {Boolean(row.warned) && (
                    <span class="pair" title={`${plural(row.warned ?? 0, 'run')} with a warning`}>
                      <Icon name="warning" class="is-warning" />
                      {row.warned}
                    </span>
                  )}
                  <span class="clip dim grow" title={row.remark}>
                    {row.remark}
                  </span>
                  {onSelect && (
                    <IconButton
                      icon="go-to-file"
                      label={`Open the source of ${row.name}`}
                      onClick={() => openSource(row.source)}
                    />
                  )}
                </span>
              </th>
              {COLUMNS.map(([column, , format]) => (
                <td key={column} class={row[column] ? 'number' : 'number dim'}>
                  {column === 'errorRate' && row.errorRate > 0 && <Icon name="error" class="is-failed small" />}
                  {cellText(row, column, format)}
                </td>
              ))}
            </tr>
          ))}
      </tbody>
    </table>
  );
}
