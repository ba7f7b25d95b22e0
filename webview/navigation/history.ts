// The one history that every view shares. In a browser it is kept in step with the browser's own.
import { useEffect, useState } from 'preact/hooks';
import type { Route } from '../../extension/core/present/route.js';
import { isBrowser, save, saved } from '../host.js';
import { addressOf, routeAt } from './address.js';
import { currentSpot, settleAt, type Spot } from './spot.js';

export interface Visit {
  id: number;
  route: Route;
  /** What was selected and unfolded, by the key that `useVisitState` was given. */
  state: Record<string, { owner: string; value: unknown } | undefined>;
  spot?: Spot;
}

export interface Trail {
  visits: Visit[];
  at: number;
}

const MOST_VISITS = 100;
const token = new URLSearchParams(location.search).get('token') ?? undefined;
const listeners = new Set<() => void>();
/** Starts from the clock, so that an entry of the browser's history from before a reload is not taken for a new one. */
let lastId = Date.now();

const visitOf = (route: Route): Visit => ({ id: ++lastId, route, state: {} });

/** In a browser, the visit that its own history is at, or else a new trail from the address. */
function trailFrom(known: Trail | undefined): Trail {
  if (!isBrowser) return known ?? { visits: [visitOf({ view: 'executions' })], at: 0 };
  const at = known?.visits.findIndex(({ id }) => id === history.state) ?? -1;
  return known && at >= 0 ? { ...known, at } : { visits: [visitOf(routeAt(location))], at: 0 };
}

let trail = trailFrom(saved.trail as Trail | undefined);

export const currentVisit = (): Visit => trail.visits[trail.at]!;

function publish(): void {
  save('trail', trail);
  for (const listener of listeners) listener();
}

function writeAddress(method: 'pushState' | 'replaceState'): void {
  const { id, route } = currentVisit();
  if (!isBrowser) return;
  try {
    history[method](id, '', addressOf(route, token));
  } catch {
    // Safari throws when the address changes as often as a held arrow key changes it. The view must still follow the key.
  }
}

function moveTo(next: Trail): void {
  currentVisit().spot = currentSpot();
  trail = next;
  publish();
  settleAt(currentVisit().spot);
}

/** What tells one page from another. The rest of a route is a selection within its page. */
const pageOf = (route: Route): string =>
  JSON.stringify({ ...route, row: undefined, step: undefined, withRelated: undefined }, Object.keys(route).sort());

/** Changes the current visit, as a new selection does. */
export function adjust(route: Route): void {
  currentVisit().route = route;
  writeAddress('replaceState');
  publish();
}

export function go(given: Route): void {
  const route: Route = given.view === 'timeline' && given.execution === undefined ? { view: 'executions' } : given;
  if (pageOf(route) === pageOf(currentVisit().route)) return adjust(route);
  const visits = [...trail.visits.slice(0, trail.at + 1), visitOf(route)].slice(-MOST_VISITS);
  moveTo({ visits, at: visits.length - 1 });
  writeAddress('pushState');
}

/** -1 is back, and 1 forward. */
export function travel(by: number): void {
  if (!trail.visits[trail.at + by]) return;
  if (isBrowser) history.go(by);
  else moveTo({ ...trail, at: trail.at + by });
}

export function useTrail(): Trail {
  const [, redraw] = useState({});
  useEffect(() => {
    const listener = (): void => redraw({});
    listeners.add(listener);
    return () => void listeners.delete(listener);
  }, []);
  return trail;
}

/** State that comes back with its visit. It goes back to `initial` when `owner`, such as the row shown, changes. */
export function useVisitState<T>(key: string, initial: T, owner: string = ''): [T, (value: T) => void] {
  const [, redraw] = useState({});
  const { state } = currentVisit();
  const set = (value: T): void => {
    state[key] = { owner, value };
    save('trail', trail);
    redraw({});
  };
  return [state[key]?.owner === owner ? (state[key].value as T) : initial, set];
}

writeAddress('replaceState');
if (isBrowser) addEventListener('popstate', () => moveTo(trailFrom(trail)));
