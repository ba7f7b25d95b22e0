import type { JSX } from 'preact';
import { shownStatus, statusWord, type Standing } from '../../extension/core/model/status.js';
import type { ExecutionBrief } from '../../extension/core/model/summary.js';
import { STATUS_ICONS } from '../../extension/core/present/icons.js';
import type { Note } from '../../extension/core/present/notes.js';
import { warningsText } from '../../extension/core/present/labels.js';
import { plural } from '../../observer/src/protocol/display.js';
import { classes } from '../format.js';

export function Icon({ name, class: extra }: { name: string; class?: string }): JSX.Element {
  return <span class={classes('codicon', `codicon-${name}`, extra)} aria-hidden="true" />;
}

export function StatusIcon(standing: Standing): JSX.Element {
  const status = shownStatus(standing);
  return (
    <span
      class={`codicon codicon-${STATUS_ICONS[status]} status is-${status}`}
      role="img"
      aria-label={statusWord(standing)}
      title={statusWord(standing)}
    />
  );
}

interface IconButtonProps {
  icon: string;
  label: string;
  onClick: () => void;
  isPressed?: boolean;
  isDisabled?: boolean;
}

export function IconButton({ icon, label, onClick, isPressed, isDisabled }: IconButtonProps): JSX.Element {
  return (
    <button
      class="icon-button"
      title={label}
      aria-label={label}
      aria-pressed={isPressed}
      disabled={isDisabled}
      onClick={onClick}
    >
      <Icon name={icon} />
    </button>
  );
}

export function Notes({ notes }: { notes: Note[] }): JSX.Element {
  return (
    <>
      {notes.map(({ text, isWarning }) => (
        <p key={text} class="note">
          <Icon name={isWarning ? 'warning' : 'info'} class={isWarning ? 'is-warning' : 'is-info'} />
          {text}
        </p>
      ))}
    </>
  );
}

/** What sets an execution apart from the app's ordinary runs and faults. */
export function Labels({
  brief: { isTest, isRejected, isRerun, isReplay, warnings, test },
}: {
  brief: ExecutionBrief;
}): JSX.Element {
  return (
    <>
      {warnings && (
        <span
          class="codicon codicon-warning is-warning"
          role="img"
          aria-label={plural(warnings.length, 'warning')}
          title={warningsText(warnings)}
        />
      )}
      {isTest && (
        <span class="tag" title="A test runner made it">
          {test?.passed === false ? 'failed test' : 'test'}
        </span>
      )}
      {isRejected && (
        <span class="tag" title="Validation refused its input">
          rejected
        </span>
      )}
      {isReplay && (
        <span class="tag" title="It ran on the code as it is now, with no side effects">
          replay
        </span>
      )}
      {isRerun && (
        <span class="tag" title="It was run again from the console">
          rerun
        </span>
      )}
    </>
  );
}
