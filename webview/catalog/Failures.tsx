import type { JSX } from 'preact';
import type { FailureGroup } from '../../extension/core/present/catalog.js';
import { useActions } from '../actions.js';
import { clockTime } from '../format.js';
import { useHeld } from '../hooks.js';

/** A flow's failures by step and cause. A cause opens the newest execution that it failed. */
export function Failures({ flow, groups: latest }: { flow: string; groups: FailureGroup[] }): JSX.Element {
  const { go } = useActions();
  const [groups, hover] = useHeld(latest, flow);
  return (
    <table class="stats failures" aria-label={`Failures of ${flow}`} {...hover}>
      <thead>
        <tr>
          <th scope="col">Failures</th>
          {['Count', 'First', 'Last'].map((title) => (
            <th key={title} scope="col" class="number">
              {title}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {groups.map(({ step = 'outside any step', cause, isRejection, count, firstSeen, lastSeen, execution }) => (
          <tr key={execution}>
            <th scope="row">
              <span class="pair">
                <button
                  class="clip link"
                  title={`${step} · ${cause}`}
                  onClick={() => go({ view: 'timeline', execution })}
                >
                  {step} · {cause}
                </button>
                {isRejection && <span class="tag">rejected</span>}
              </span>
            </th>
            <td class="number">{count.toLocaleString('en-US')}</td>
            <td class="number dim">{clockTime(firstSeen)}</td>
            <td class="number dim">{clockTime(lastSeen)}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}
