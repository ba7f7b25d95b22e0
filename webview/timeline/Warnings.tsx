import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { RowRef } from '../../extension/core/model/row-ref.js';
import type { Trace } from '../../extension/core/present/trace.js';
import { plural } from '../../observer/src/protocol/display.js';
import { useActions } from '../actions.js';
import { Icon, IconButton } from '../parts/Icon.js';

const FIRST = 3;

/** A trace's warnings, each one click from its evidence. Muted ones, and any after the first few, are a click further. */
export function Warnings({
  warnings,
  onSelect,
}: {
  warnings: Trace['warnings'];
  onSelect: (row: RowRef) => void;
}): JSX.Element {
  const { mute } = useActions();
  const [showsAll, setShowsAll] = useState(false);
  const shown = showsAll ? warnings : warnings.filter(({ isMuted }) => !isMuted).slice(0, FIRST);
  const rest = warnings.filter((warning) => !shown.includes(warning));
  return (
    <>
      {shown.map(({ flow, kind, step, text, row, isMuted }, index) => (
        <p key={index} class="note warning-line">
          <Icon name="warning" class={isMuted ? 'dim' : 'is-warning'} />
          <button class="link" onClick={() => onSelect(row)}>
            {step !== undefined && <strong>{step}: </strong>}
            {text}
          </button>
          <IconButton
            icon={isMuted ? 'bell' : 'bell-slash'}
            label={`${isMuted ? 'Unmute' : 'Mute'} this kind of warning for ${step ?? flow}`}
            onClick={() => mute(flow, { kind, step }, !isMuted)}
          />
        </p>
      ))}
      {rest.length > 0 && (
        <p class="note">
          <button class="link quiet" onClick={() => setShowsAll(true)}>
            {plural(rest.length, rest.every(({ isMuted }) => isMuted) ? 'muted warning' : 'more warning')}
          </button>
        </p>
      )}
    </>
  );
}
