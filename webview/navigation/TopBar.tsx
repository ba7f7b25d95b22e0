import type { JSX } from 'preact';
import { useEffect } from 'preact/hooks';
import type { Overview } from '../../extension/core/panel/messages.js';
import type { Route } from '../../extension/core/present/route.js';
import { isBrowser, request } from '../host.js';
import { IconButton } from '../parts/Icon.js';
import { Tabs } from '../parts/Tabs.js';
import { SearchBox } from '../search/SearchBox.js';
import { go, travel, type Trail } from './history.js';

type Tab = 'executions' | 'graph' | 'catalog' | 'replay' | 'live';

const TABS: [Tab, string][] = [
  ['executions', 'Executions'],
  ['graph', 'Graph'],
  ['catalog', 'Catalog'],
  ['replay', 'Replay'],
  ['live', 'Live'],
];
const [MOUSE_BACK, MOUSE_FORWARD] = [3, 4];

export const executionOf = (route: Route): string | undefined =>
  route.view === 'compare' ? route.b : 'execution' in route ? route.execution : undefined;

/** The graph and the catalog open on what the view before them was about, or else where they were left. */
async function routeFor(view: Tab, { visits, at }: Trail): Promise<Route> {
  if (view !== 'graph' && view !== 'catalog') return { view };
  const { route } = visits[at]!;
  const execution = executionOf(route);
  const trace = execution === undefined ? undefined : await request('trace', execution).catch(() => undefined);
  const flowKey = trace?.flowKey ?? ('flowKey' in route ? route.flowKey : undefined);
  if (flowKey === undefined) return visits.findLast((visit) => visit.route.view === view)?.route ?? { view };
  return view === 'graph' ? { view, flowKey, execution: trace?.brief.id } : { view, flowKey };
}

/** A browser does this by itself. */
function followBackAndForwardKeys(): () => void {
  const onKeyDown = (event: KeyboardEvent): void => {
    const by = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!by || !event.altKey || event.target instanceof HTMLInputElement) return;
    event.stopPropagation();
    event.preventDefault();
    travel(by);
  };
  const onMouseUp = ({ button }: MouseEvent): void => {
    if (button === MOUSE_BACK || button === MOUSE_FORWARD) travel(button === MOUSE_BACK ? -1 : 1);
  };
  const listening = new AbortController();
  addEventListener('keydown', onKeyDown, { capture: true, signal: listening.signal });
  addEventListener('mouseup', onMouseUp, { signal: listening.signal });
  return () => listening.abort();
}

export function TopBar({ trail, overview }: { trail: Trail; overview: Overview | undefined }): JSX.Element {
  useEffect(() => (isBrowser ? undefined : followBackAndForwardKeys()), []);
  const { visits, at } = trail;
  const { route } = visits[at]!;
  const origin = route.view === 'timeline' ? visits[at - 1]?.route : route;
  const tabs = TABS.filter(([view]) =>
    view === 'replay' ? overview?.canReplay : view !== 'live' || overview?.file === undefined,
  );
  return (
    <header class="top">
      <h1 class="unseen">Prose Console</h1>
      <span class="travel">
        <IconButton icon="arrow-left" label="Back" isDisabled={at === 0} onClick={() => travel(-1)} />
        <IconButton icon="arrow-right" label="Forward" isDisabled={!visits[at + 1]} onClick={() => travel(1)} />
      </span>
      <Tabs
        label="Views"
        tabs={tabs}
        selected={route.view}
        onSelect={(view) => void routeFor(view, trail).then(go)}
        panel="view"
      />
      <SearchBox query={origin?.view === 'search' ? origin.query : ''} />
    </header>
  );
}
