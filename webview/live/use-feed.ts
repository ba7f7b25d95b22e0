import { useEffect, useState } from 'preact/hooks';
import type { FeedRow } from '../../extension/core/ingest/feed.js';
import { repeatOnChange } from '../hooks.js';
import { request } from '../host.js';

const MOST_ROWS = 20_000;

/** It outlives the view, so that a short visit to a timeline loses nothing. */
let feed: FeedRow[] | undefined;

/** The latest events, with none missing between the first and the last. */
export function useFeed(): FeedRow[] | undefined {
  const [, redraw] = useState({});
  useEffect(
    () =>
      repeatOnChange(async () => {
        const last = feed?.at(-1)?.n ?? 0;
        const fresh = await request('feed', last).catch(() => []);
        if (feed && (!fresh.length || last !== (feed.at(-1)?.n ?? 0))) return;
        // Numbers start again when the host does, and jump when more has come than the host keeps.
        feed = [...(fresh[0]?.n === last + 1 ? (feed ?? []) : []), ...fresh].slice(-MOST_ROWS);
        redraw({});
      }),
    [],
  );
  return feed;
}
