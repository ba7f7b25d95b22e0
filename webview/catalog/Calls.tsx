import type { JSX } from 'preact';
import { WARNING_TITLES } from '../../extension/core/model/warning-kinds.js';
import type { UsualCall, WarningGroup } from '../../extension/core/present/usual-calls.js';
import { formatRate, joined } from '../../observer/src/protocol/display.js';
import { useActions } from '../actions.js';
import { clockTime } from '../format.js';
import { useHeld } from '../hooks.js';
import { Icon } from '../parts/Icon.js';

interface Line {
  text: string;
  figures: string[];
  execution: string;
  step?: string;
  isWarning?: boolean;
}

/** Each line opens the newest execution that it is true of. */
function Lines({
  titles: [title, ...columns],
  flow,
  lines: latest,
}: {
  titles: string[];
  flow: string;
  lines: Line[];
}): JSX.Element {
  const { go } = useActions();
  const [lines, hover] = useHeld(latest, flow);
  return (
    <table class="stats failures" aria-label={`${title} of ${flow}`} {...hover}>
      <thead>
        <tr>
          <th scope="col">{title}</th>
          {columns.map((column) => (
            <th key={column} scope="col" class="number">
              {column}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {lines.map(({ text, figures, execution, step, isWarning }) => (
          <tr key={text}>
            <th scope="row">
              <span class="pair">
                {isWarning && <Icon name="warning" class="is-warning" />}
                <button class="clip link" title={text} onClick={() => go({ view: 'timeline', execution, step })}>
                  {text}
                </button>
              </span>
            </th>
            {figures.map((figure, at) => (
              <td key={at} class="number">
                {figure}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

export function WarningGroups({ flow, groups }: { flow: string; groups: WarningGroup[] }): JSX.Element {
  const lines = groups.map(({ kind, step, count, lastSeen, execution }) => ({
    text: joined([step, WARNING_TITLES[kind]]),
    figures: [count.toLocaleString('en-US'), clockTime(lastSeen)],
    isWarning: true,
    execution,
    step,
  }));
  return <Lines titles={['Warnings', 'Count', 'Last']} flow={flow} lines={lines} />;
}

export function UsualCalls({ flow, calls }: { flow: string; calls: UsualCall[] }): JSX.Element {
  const lines = calls.map(({ step, name, count, share, execution }) => ({
    text: `${step} · ${name}`,
    figures: [count.toLocaleString('en-US', { maximumFractionDigits: 1 }), formatRate(share)],
    execution,
    step,
  }));
  return <Lines titles={['Usual calls', 'Per run', 'Share']} flow={flow} lines={lines} />;
}
