import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import type { FeedRow } from '../../extension/core/ingest/feed.js';
import type { Overview } from '../../extension/core/panel/messages.js';
import { joined, plural } from '../../observer/src/protocol/display.js';
import { useActions } from '../actions.js';
import { clockTime, oneLine, preciseTime } from '../format.js';
import { useAttention, useSaved } from '../hooks.js';
import { useVisitState } from '../navigation/history.js';
import { settleAt } from '../navigation/spot.js';
import { Icon, IconButton, StatusIcon } from '../parts/Icon.js';
import { NewerButton } from '../parts/NewerButton.js';
import { VirtualList, type RowProps } from '../parts/VirtualList.js';
import { Welcome } from '../parts/Welcome.js';
import { useFeed } from './use-feed.js';

/** What the list showed while it last held still. A paused list is the same when the user comes back to it. */
let held: FeedRow[] = [];

/** Every word must be found. A gap concerns every filter. */
function matching(rows: FeedRow[], filter: string): FeedRow[] {
  const words = filter.toLowerCase().split(/\s+/).filter(Boolean);
  const textOf = (row: FeedRow): string =>
    [row.type, row.flow, row.step, row.callerId, row.status, row.text].join(' ').toLowerCase();
  return words.length
    ? rows.filter((row) => row.type === 'dropped' || words.every((word) => textOf(row).includes(word)))
    : rows;
}

function feedRow({
  time,
  type,
  execution,
  status,
  flow,
  step,
  callerId,
  text,
  isRerun,
  isRejected,
}: FeedRow): RowProps {
  const isGap = type === 'dropped';
  return {
    class: isGap ? 'gap' : undefined,
    title: joined([flow, callerId, step, text]),
    children: (
      <>
        <span class="dim time">{preciseTime(time)}</span>
        {status ? (
          <StatusIcon status={status} isRejected={isRejected} />
        ) : (
          <Icon name={isGap ? 'warning' : 'blank'} class="is-warning" />
        )}
        <span class="dim type">{type}</span>
        <span class="clip flow">{flow}</span>
        <span class="clip dim caller">{callerId ?? execution?.replace(/.*-/, '#')}</span>
        {isRerun && <span class="tag">rerun</span>}
        {step && <span class="clip name">{step}</span>}
        <span class={isGap ? 'clip grow' : 'clip grow dim'}>{oneLine(text)}</span>
      </>
    ),
  };
}

export function LiveView({ overview }: { overview: Overview }): JSX.Element | null {
  const { go } = useActions();
  const feed = useFeed();
  const [filter, setFilter] = useSaved('live.filter', '');
  const [isPaused, setPaused] = useSaved('live.paused', false);
  const [selectedN, select] = useVisitState<number | undefined>('live.selected', undefined);
  const [isScrolledUp, setScrolledUp] = useVisitState('live.scrolled', false);
  const [isAttended, attention] = useAttention();
  const follows = !isPaused && !isScrolledUp && selectedN === undefined;
  const matched = useMemo(() => matching(held, filter), [held, filter]);
  // With nothing to point at there is nothing to hold, so a filter that matches nothing goes on looking.
  if (feed && (!held.length || (follows && (!isAttended || !matched.length)))) held = feed;
  const rows = useMemo(() => matching(held, filter), [held, filter]);
  if (!feed) return null;
  if (!feed.length) return <Welcome title="No events yet" overview={overview} />;

  const open = (index: number): void => {
    const { execution, step } = rows[index]!;
    if (execution !== undefined) go({ view: 'timeline', execution, step });
  };
  const resume = (): void => {
    settleAt(undefined);
    setPaused(false);
    setScrolledUp(false);
    select(undefined);
  };
  const changeFilter = (text: string): void => {
    setFilter(text);
    setScrolledUp(false);
    select(undefined);
  };
  const arrived = feed.at(-1)!.n - (held.at(-1)?.n ?? 0);
  const newer = arrived > 0 && filter.trim() ? matching(feed.slice(-arrived), filter).length : arrived;
  return (
    <section class="fill live" aria-label="Live events">
      <div class="bar toolbar">
        <input
          class="grow"
          type="search"
          aria-label="Filter events"
          placeholder="Filter by flow, step, id or text"
          value={filter}
          onInput={(event) => changeFilter(event.currentTarget.value)}
        />
        <span class="count">
          {newer > 0 ? (
            <NewerButton count={newer} onClick={resume} />
          ) : (
            <span class="dim">{plural(rows.length, 'event')}</span>
          )}
        </span>
        <IconButton
          icon={follows ? 'debug-pause' : 'debug-continue'}
          label={follows ? 'Pause' : 'Resume'}
          onClick={() => (follows ? setPaused(true) : resume())}
        />
      </div>
      {filter.trim() && (
        <p class="note wrap">
          <span class="dim">
            {rows.length ? 'Of' : 'No match in'} the events since {clockTime(held[0]!.time)}
            {arrived > 0 && `, up to ${clockTime(held.at(-1)!.time)}`}.
          </span>
          <button class="link" onClick={() => go({ view: 'search', query: filter.trim() })}>
            Search the whole history
          </button>
        </p>
      )}
      <div class="fill" {...attention}>
        {rows.length > 0 && (
          <VirtualList
            label="Events"
            role="listbox"
            count={rows.length}
            row={(index) => feedRow(rows[index]!)}
            selected={rows.findIndex((row) => row.n === selectedN)}
            selectionKey={selectedN ?? 0}
            onSelect={(index) => select(rows[index]?.n)}
            onClickRow={open}
            onActivate={open}
            followKey={isScrolledUp || selectedN !== undefined ? undefined : rows}
            onScrollUp={() => setScrolledUp(true)}
          />
        )}
      </div>
    </section>
  );
}
