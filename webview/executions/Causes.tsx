import type { JSX } from 'preact';
import { useRef } from 'preact/hooks';
import type { Cause } from '../../extension/core/present/attention.js';
import { plural } from '../../observer/src/protocol/display.js';
import { useActions } from '../actions.js';
import { clockTime, oneLine } from '../format.js';
import { useVisitState } from '../navigation/history.js';
import { Icon } from '../parts/Icon.js';

const FIRST = 5;

interface CausesProps {
  causes: Cause[];
  /** The causes as they are now. They differ while the page holds still. */
  latest: Cause[];
  onShowNew: () => void;
}

/** A cause's text changes as it comes to stand for more messages, but its first sighting does not. */
const keyOf = ({ isFailure, flow, step, firstSeen }: Cause): string =>
  JSON.stringify([isFailure, flow, step, firstSeen]);

/** Failures and warnings by cause. Each opens the newest execution that had it. */
export function Causes({ causes, latest, onShowNew }: CausesProps): JSX.Element {
  const { go } = useActions();
  const [showsAll, setShowsAll] = useVisitState('causes.all', false);
  const shown = showsAll || causes.length === FIRST + 1 ? causes : causes.slice(0, FIRST);
  const list = useRef<HTMLDivElement>(null);
  const listed = new Set(causes.map(keyOf));
  const unlisted = latest.filter((cause) => !listed.has(keyOf(cause))).length;
  const showAll = (): void => {
    setShowsAll(true);
    requestAnimationFrame(() => list.current?.querySelectorAll('button')[FIRST]?.focus());
  };
  return (
    <section class="causes" aria-label="Needs attention">
      <div class="pair">
        <h2 class="heading">Needs attention</h2>
        {unlisted > 0 && (
          <button class="link" onClick={onShowNew}>
            Show {plural(unlisted, 'new cause')}
          </button>
        )}
      </div>
      {!causes.length && (
        <p class="note dim">
          <Icon name={unlisted ? 'warning' : 'check'} class={unlisted ? 'is-warning' : 'is-completed'} />
          {unlisted ? 'Failures or warnings came while the page held still.' : 'No recent failures or warnings.'}
        </p>
      )}
      <div class="scroll" ref={list}>
        {shown.map(({ isFailure, flow, step, text, count, lastSeen, execution }, index) => {
          const place = step === undefined ? flow : `${flow} › ${step}`;
          return (
            <button
              key={index}
              class="row two-lines"
              title={`${text}\nOpen the latest`}
              data-name={`${place} ${text}`}
              onClick={() => go({ view: 'timeline', execution, step: isFailure ? undefined : step })}
            >
              <Icon name={isFailure ? 'error' : 'warning'} class={isFailure ? 'is-failed' : 'is-warning'} />
              <span class="unseen">{isFailure ? 'Failure:' : 'Warning:'}</span>
              <span class="clip grow">{oneLine(text)}</span>
              <span class="number">{count.toLocaleString('en-US')}×</span>
              <span class="number dim">{clockTime(lastSeen)}</span>
              <span class="clip second-line dim">{place}</span>
            </button>
          );
        })}
      </div>
      {shown.length < causes.length && (
        <p class="note">
          <button class="link" onClick={showAll}>
            {causes.length - shown.length} more
          </button>
        </p>
      )}
    </section>
  );
}
