import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { RowRef } from '../../extension/core/model/row-ref.js';
import type { CallDetails, Table } from '../../extension/core/present/calls.js';
import { plural } from '../../observer/src/protocol/display.js';
import { useActions } from '../actions.js';
import { IconButton } from '../parts/Icon.js';
import { ValuePane } from './ValuePane.js';
import { valueNodes } from './nodes.js';

interface CallViewProps {
  call: CallDetails;
  owner: string;
  isRunning: boolean;
  onSelect: (row: RowRef) => void;
}

const ROWS_AT_A_TIME = 100;

function TableView({
  table: { label, columns, rows },
  onSelect,
}: {
  table: Table;
  onSelect: CallViewProps['onSelect'];
}): JSX.Element {
  const [shown, setShown] = useState(ROWS_AT_A_TIME);
  return (
    <section class="pane">
      <h4 class="heading">{label}</h4>
      <div class="records" tabIndex={0} role="group" aria-label={label}>
        <table>
          <thead>
            <tr>
              {columns.map((column, at) => (
                <th key={at} scope="col">
                  {column}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {rows.slice(0, shown).map(({ cells, ref }, index) => (
              <tr key={index}>
                {cells.map((cell, at) => (
                  <td key={at} title={cell}>
                    {ref && at === 0 ? (
                      <button class="link" onClick={() => onSelect(ref)}>
                        {cell || `call ${index + 1}`}
                      </button>
                    ) : (
                      cell
                    )}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      {rows.length > shown && (
        <p class="note">
          <button class="link" onClick={() => setShown(rows.length)}>
            Show {plural(rows.length - shown, 'more row')}
          </button>
        </p>
      )}
    </section>
  );
}

/** What a call sent beside what it got. A group of repeats has only its table. */
export function CallView({
  call: { protocol, text, request, response, table },
  owner,
  isRunning,
  onSelect,
}: CallViewProps): JSX.Element {
  const { copy } = useActions();
  const isGroup = table?.rows[0]?.ref !== undefined;
  const what = protocol === 'sql' ? 'the statement' : protocol === 'http' ? 'the address' : 'the command';
  return (
    <>
      <div class="statement">
        <code tabIndex={0}>{text}</code>
        <IconButton
          icon="copy"
          label={`Copy ${what}`}
          onClick={() => copy(protocol === 'http' ? text.replace(/^\S+ /, '') : text, what)}
        />
      </div>
      {!isGroup && (
        <div class="panes exchange">
          <ValuePane
            id="request"
            label="Request"
            owner={owner}
            nodes={valueNodes(request, '')}
            whole={{ value: request, path: '' }}
            emptyText="No values"
          />
          {table ? (
            <TableView table={table} onSelect={onSelect} />
          ) : (
            <ValuePane
              id="response"
              label="Response"
              owner={owner}
              nodes={valueNodes(response, '')}
              whole={{ value: response, path: '' }}
              emptyText={isRunning ? 'Not yet' : 'None'}
            />
          )}
        </div>
      )}
      {isGroup && <TableView table={table} onSelect={onSelect} />}
    </>
  );
}
