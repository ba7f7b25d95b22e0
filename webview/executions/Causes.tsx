import type { JSX } from 'preact';
import { useRef } from 'preact/hooks';
import type { Cause } from '../../extension/core/present/attention.js';
import { useActions } from '../actions.js';
import { clockTime, oneLine } from '../format.js';
import { useVisitState } from '../navigation/history.js';
import { Icon } from '../parts/Icon.js';

const FIRST = 5;

/** Failures and warnings by cause. Each opens the newest execution that had it. */
export function Causes({ causes }: { causes: Cause[] }): JSX.Element {
  const { go } = useActions();
  const [showsAll, setShowsAll] = useVisitState('causes.all', false);
  const shown = showsAll || causes.length === FIRST + 1 ? causes : causes.slice(0, FIRST);
  const list = useRef<HTMLDivElement>(null);
  const showAll = (): void => {
    setShowsAll(true);
    requestAnimationFrame(() => list.current?.querySelectorAll('button')[FIRST]?.focus());
  };
  return (
    <section class="causes" aria-label="Needs attention">
      <h2 class="heading">Needs attention</h2>
      {!causes.length && (
        <p class="note dim">
          <Icon name="check" class="is-completed" />
          No recent failures or warnings.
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
