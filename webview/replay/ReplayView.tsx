import type { JSX } from 'preact';
import type { ReplayVerdict } from '../../extension/core/model/replay.js';
import type { Overview } from '../../extension/core/panel/messages.js';
import { REPLAY_TOPIC } from '../../extension/core/panel/packing.js';
import type { ReplayGroup, ReplayItem } from '../../extension/core/present/replay.js';
import { plural } from '../../observer/src/protocol/display.js';
import { useActions } from '../actions.js';
import { clockTime } from '../format.js';
import { useQuery } from '../hooks.js';
import { useVisitState } from '../navigation/history.js';
import { Icon, IconButton, Notes, StatusIcon } from '../parts/Icon.js';

const FIRST_ITEMS = 3;
const ICONS: Record<ReplayVerdict, [name: string, colour: string]> = {
  changed: ['diff-modified', 'is-warning'],
  unavailable: ['circle-slash', 'is-failed'],
  partial: ['question', 'is-info'],
  same: ['check', 'is-completed'],
};

function Item({
  item: { brief, lines, differedBefore },
  verdict,
}: {
  item: ReplayItem;
  verdict: ReplayVerdict;
}): JSX.Element {
  const { go, openReplay } = useActions();
  const isComparable = verdict !== 'unavailable';
  return (
    <li>
      <div class="pair">
        <StatusIcon status={brief.status} isRejected={brief.isRejected} />
        <button
          class="link clip"
          title={isComparable ? 'Compare it with its replay' : 'Show its timeline'}
          onClick={() => (isComparable ? openReplay(brief.id) : go({ view: 'timeline', execution: brief.id }))}
        >
          {brief.callerId ?? brief.runId ?? brief.flow}
        </button>
        {differedBefore && <span class="tag">differed before</span>}
        <span class="dim number">{clockTime(brief.startedAt)}</span>
        {brief.about && (
          <span class="clip grow dim" title={brief.about}>
            · {brief.about}
          </span>
        )}
      </div>
      {lines.map((line, index) => (
        <div key={index} class="replay-line">
          {line}
        </div>
      ))}
    </li>
  );
}

function Group({ group, isOnly }: { group: ReplayGroup; isOnly: boolean }): JSX.Element {
  const { acceptReplay } = useActions();
  const { verdict, title, count, items, ids } = group;
  const [isWhole, setWhole] = useVisitState(`replay.whole ${verdict} ${title}`, false);
  const [isOpen, setOpen] = useVisitState(`replay.open ${verdict} ${title}`, isOnly || verdict === 'changed');
  const shown = isWhole ? items : items.slice(0, FIRST_ITEMS);
  const [icon, colour] = ICONS[verdict];
  return (
    <section class="replay-group" aria-label={`${count} ${verdict}: ${title}`}>
      <div class="replay-head">
        <button class="replay-title" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
          <Icon name={isOpen ? 'chevron-down' : 'chevron-right'} />
          <Icon name={icon} class={colour} />
          <span>
            <strong>
              {count.toLocaleString('en-US')} {verdict}
            </strong>{' '}
            {title}
          </span>
        </button>
        {ids.length > 0 && (
          <button
            class="chip"
            title="Make this change what is expected. The recordings stay as they are."
            onClick={() => acceptReplay(ids)}
          >
            <Icon name="check" />
            Accept
          </button>
        )}
      </div>
      {isOpen && (
        <ul>
          {shown.map((item) => (
            <Item key={item.brief.id} item={item} verdict={verdict} />
          ))}
          {count > shown.length && (
            <li>
              <button class="link" disabled={isWhole} onClick={() => setWhole(true)}>
                {count - shown.length} more{isWhole && ', not listed'}
              </button>
            </li>
          )}
        </ul>
      )}
    </section>
  );
}

function DependencyOffer({ overview }: { overview: Overview }): JSX.Element {
  const { perform } = useActions();
  return (
    <p class="note">
      <Icon name="lightbulb" class="is-info" />
      <span>
        Steps that use <code>ctx.deps</code>, the clock or randomness can be checked once those are recorded. Flows then
        get wrappers of their dependencies, so <code>ctx.deps.repo === repo</code> is false.{' '}
        {overview.actions.includes('recordDependencies') ? (
          <button class="link" onClick={() => perform('recordDependencies')}>
            Record dependencies
          </button>
        ) : (
          <>
            Start the app with <code>prose-console run --replayable</code>.
          </>
        )}
      </span>
    </p>
  );
}

export function ReplayView({ overview }: { overview: Overview }): JSX.Element | null {
  const { replay, stopReplay } = useActions();
  const { data: report, isCurrent } = useQuery('replayReport', [], () => [REPLAY_TOPIC]);
  if (!report)
    return isCurrent ? (
      <div class="empty">
        <h2>Nothing has been replayed yet</h2>
        <p>A replay runs recorded executions on the code as it is now, with no side effects, and says what changed.</p>
        <button class="primary" onClick={() => replay({})}>
          Replay the latest executions
        </button>
      </div>
    ) : null;
  const { target, title, state, total, done, summary, trait, problem, groups, moreGroups } = report;
  const isRunning = state === 'running';
  const status = isRunning
    ? `Replaying ${done} of ${total}`
    : state === 'stopped'
      ? `Stopped after ${done} of ${total}: ${summary}`
      : summary;
  return (
    <section class="fill replay" aria-label="Replay">
      <div class="bar">
        <h2 class="clip grow">Replay of {title}</h2>
        {isRunning && <progress aria-label="Progress" value={total ? done / total : undefined} />}
        {isRunning ? (
          <IconButton icon="debug-stop" label="Stop" onClick={stopReplay} />
        ) : (
          <IconButton icon="refresh" label="Replay again" onClick={() => replay(target)} />
        )}
      </div>
      <p class="replay-summary" role="status">
        {status}
        {trait && <span class="dim">; {trait}</span>}
      </p>
      <div class="scroll">
        {problem !== undefined && <Notes notes={[{ text: problem, isWarning: true }]} />}
        {!isRunning && !total && problem === undefined && (
          <Notes notes={[{ text: 'No execution that has ended fits. Run the app, and replay again.' }]} />
        )}
        {!isRunning &&
          groups.map((group) => (
            <Group key={`${group.verdict} ${group.title}`} group={group} isOnly={groups.length === 1} />
          ))}
        {!isRunning && moreGroups > 0 && (
          <Notes notes={[{ text: `${plural(moreGroups, 'more group')} not listed.` }]} />
        )}
        {!isRunning && groups.some(({ needsDeps }) => needsDeps) && <DependencyOffer overview={overview} />}
        {!isRunning && done > 0 && (
          <p class="replay-foot dim">
            Requests and dependencies got their recorded answers, so no code behind ctx.deps was run.
          </p>
        )}
      </div>
    </section>
  );
}
