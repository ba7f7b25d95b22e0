import { useEffect, useRef, useState } from 'preact/hooks';
import type { Cause } from '../../extension/core/present/attention.js';
import type { ExecutionPage } from '../../extension/core/present/execution-list.js';
import type { Route } from '../../extension/core/present/route.js';
import { repeatOnChange } from '../hooks.js';
import { request } from '../host.js';

export type ExecutionsRoute = Extract<Route, { view: 'executions' }>;

export interface Listing extends ExecutionPage {
  causes: Cause[];
  /** How many executions have come since the list was held. */
  newer: number;
  /** The causes as they are now, while `causes` is held. */
  latestCauses: Cause[];
}

/** So that going back finds the rows that were there, however many have come since. */
const listings = new WeakMap<ExecutionsRoute, Listing>();

/**
 * The first page's rows and causes. They follow the host unless they are held. While they are, no row is added above,
 * and none moves: an unfinished one is only brought up to date where it stands. The causes are held only while the
 * pointer or the keyboard is on the page.
 */
export function useExecutions(
  route: ExecutionsRoute,
  isHeld: boolean,
  isAttended: boolean,
): { listing?: Listing; isCurrent: boolean; loadMore: () => void } {
  const [, redraw] = useState({});
  const holding = useRef(isHeld);
  const isLoadingMore = useRef(false);
  holding.current = isHeld;
  const filter = { flowKey: route.flowKey, status: route.status };
  const show = (listing: Listing): void => {
    listings.set(route, listing);
    redraw({});
  };

  async function follow(): Promise<void> {
    const [page, causes] = await Promise.all([
      request('executions', filter, null),
      request('causes', route.flowKey ?? null),
    ]);
    if (!holding.current || !listings.get(route)?.rows.length)
      show({ ...page, causes, latestCauses: causes, newer: 0 });
  }

  async function updateInPlace({ rows }: Listing): Promise<void> {
    const unfinished = rows.filter(({ status }) => status === 'running' || status === 'waiting').map(({ id }) => id);
    const news = await request('executionNews', filter, rows[0]!, unfinished);
    const causes = await request('causes', route.flowKey ?? null);
    const updated = new Map(news.rows.map((row) => [row.id, row]));
    const latest = listings.get(route)!;
    if (!holding.current) return;
    show({
      ...latest,
      causes: isAttended ? latest.causes : causes,
      latestCauses: causes,
      newer: news.newer,
      rows: latest.rows.map((row) => updated.get(row.id) ?? row),
    });
  }

  useEffect(
    () =>
      repeatOnChange(() => {
        const listing = listings.get(route);
        return (holding.current && listing?.rows.length ? updateInPlace(listing) : follow()).catch(() => {});
      }),
    [route, isHeld, isAttended],
  );

  async function loadMore(): Promise<void> {
    const last = listings.get(route)?.rows.at(-1);
    if (!last || !listings.get(route)?.hasMore || isLoadingMore.current) return;
    isLoadingMore.current = true;
    const page = await request('executions', filter, last).catch(() => undefined);
    isLoadingMore.current = false;
    const latest = listings.get(route)!;
    if (page && latest.rows.at(-1)?.id === last.id) show({ ...latest, ...page, rows: [...latest.rows, ...page.rows] });
  }

  // The last listing stays until the next one comes, so that nothing flashes.
  const shown = useRef<Listing>(undefined);
  shown.current = listings.get(route) ?? shown.current;
  return { listing: shown.current, isCurrent: listings.has(route), loadMore: () => void loadMore() };
}
