import type { JSX } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import type { FeedRow } from '../../extension/core/ingest/feed.js';
import type { Overview } from '../../extension/core/panel/messages.js';
import { plural } from '../../observer/src/protocol/display.js';
import { useActions } from '../actions.js';
import { preciseTime } from '../format.js';
import { repeatOnChange, useHeld, useSaved } from '../hooks.js';
import { request } from '../host.js';
import { Icon, IconButton, StatusIcon } from '../parts/Icon.js';
import { VirtualList, type RowProps } from '../parts/VirtualList.js';
import { Welcome } from '../parts/Welcome.js';

const MOST_ROWS = 2000;

function useFeed(): FeedRow[] | undefined {
  const [rows, setRows] = useState<FeedRow[]>();
  useEffect(() => {
    let all: FeedRow[] = [];
    return repeatOnChange(async () => {
      const last = all.at(-1)?.n ?? 0;
      const fresh = await request('feed', last).catch(() => []);
      // Numbers start again when the host does.
      setRows((all = [...((fresh[0]?.n ?? Infinity) > last ? all : []), ...fresh].slice(-MOST_ROWS)));
    });
  }, []);
  return rows;
}

/** Every word must be found. A gap concerns every filter. */
function matching(rows: FeedRow[], filter: string): FeedRow[] {
  const words = filter.toLowerCase().split(/\s+/).filter(Boolean);
  const textOf = (row: FeedRow): string =>
    [row.type, row.flow, row.step, row.callerId, row.status, row.text].join(' ').toLowerCase();
  return words.length
    ? rows.filter((row) => row.type === 'dropped' || words.every((word) => textOf(row).includes(word)))
    : rows;
}

function feedRow({ time, type, status, flow, step, callerId, text, isRerun, isRejected }: FeedRow): RowProps {
  const isGap = type === 'dropped';
  return {
    class: isGap ? 'gap' : undefined,
    title: [flow, callerId, step, text].filter(Boolean).join(' · '),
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
        <span class="clip dim caller">{callerId}</span>
        {isRerun && <span class="tag">rerun</span>}
        {step && <span class="clip name">{step}</span>}
        <span class={isGap ? 'clip grow' : 'clip grow dim'}>{text}</span>
      </>
    ),
  };
}

export function LiveView({ overview }: { overview: Overview }): JSX.Element | null {
  const { go } = useActions();
  const feed = useFeed();
  const [filter, setFilter] = useSaved('live.filter', '');
  const [follows, setFollows] = useSaved('live.follows', true);
  const [isPaused, setPaused] = useSaved('live.paused', false);
  const [selectedN, select] = useState<number>();
  const frozen = useMemo(() => feed, [isPaused, feed === undefined]);
  const [shown = [], hover] = useHeld(isPaused ? frozen : feed, `${isPaused} ${feed?.length ? 1 : 0}`);
  const rows = useMemo(() => matching(shown, filter), [shown, filter]);
  if (!feed) return null;
  if (!feed.length) return <Welcome title="No events yet" overview={overview} />;

  const waiting = feed.at(-1)!.n - (shown.at(-1)?.n ?? 0);
  const open = (index: number): void => {
    const { execution, step } = rows[index]!;
    if (execution !== undefined) go({ view: 'timeline', execution, step });
  };
  return (
    <section class="fill live" aria-label="Live events">
      <div class="bar toolbar">
        <input
          class="grow"
          type="search"
          aria-label="Filter events"
          placeholder="Filter by flow, step, id or text"
          value={filter}
          onInput={(event) => setFilter(event.currentTarget.value)}
        />
        <span class="dim">{waiting > 0 ? `${waiting.toLocaleString('en-US')} new` : plural(rows.length, 'event')}</span>
        <IconButton
          icon={isPaused ? 'debug-continue' : 'debug-pause'}
          label={isPaused ? 'Resume' : 'Pause'}
          onClick={() => setPaused(!isPaused)}
        />
        <IconButton icon="fold-down" label="Auto-scroll" isPressed={follows} onClick={() => setFollows(!follows)} />
      </div>
      {rows.length ? (
        <div class="fill" {...hover}>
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
            followKey={follows ? rows : undefined}
            onScrollUp={() => setFollows(false)}
          />
        </div>
      ) : (
        <div class="empty">
          <h2>No event matches</h2>
          <button class="primary" onClick={() => setFilter('')}>
            Clear the filter
          </button>
        </div>
      )}
    </section>
  );
}
