import type { JSX } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import type { Excerpt } from '../extension/core/panel/messages.js';
import type { Route } from '../extension/core/present/route.js';
import { ActionsContext, type Actions } from './actions.js';
import { CatalogView } from './catalog/CatalogView.js';
import { CompareView } from './compare/CompareView.js';
import { GraphView } from './graph/GraphView.js';
import { useQuery, useSaved } from './hooks.js';
import { hostActions } from './host-actions.js';
import { onPush, request, saved, sayReady } from './host.js';
import { LiveView } from './live/LiveView.js';
import { ExcerptDialog } from './parts/ExcerptDialog.js';
import { NoticeBanner } from './parts/NoticeBanner.js';
import { Tabs } from './parts/Tabs.js';
import { Toast, type ToastMessage } from './parts/Toast.js';
import { ReplayView } from './replay/ReplayView.js';
import { SearchBox } from './search/SearchBox.js';
import { SearchView } from './search/SearchView.js';
import { TimelineView } from './timeline/TimelineView.js';

type View = Route['view'];

/** The view that is showing, and where each view was left. */
type Place = { view: View } & { [Name in View]?: Extract<Route, { view: Name }> };

const VIEWS: [View, string][] = [
  ['timeline', 'Timeline'],
  ['graph', 'Graph'],
  ['catalog', 'Catalog'],
  ['replay', 'Replay'],
  ['live', 'Live'],
];

/** As in the original console, `/?correlationId=…` opens one execution, and `/catalog` and `/live` open those views. */
function firstPlace(): Place {
  const execution = new URLSearchParams(location.search).get('correlationId') ?? undefined;
  const view = location.pathname === '/catalog' ? 'catalog' : location.pathname === '/live' ? 'live' : 'timeline';
  return { view, timeline: { view: 'timeline', execution } };
}

export function App(): JSX.Element {
  const first = firstPlace();
  // An address that asks for something overrules the place that was saved under another.
  const isAsked = first.view !== 'timeline' || first.timeline?.execution !== undefined;
  const [place, setPlace] = useSaved('place', first, isAsked ? location.pathname + location.search : '');
  const [toast, setToast] = useState<ToastMessage>();
  const [excerpt, setExcerpt] = useState<Excerpt>();
  const [isConnected, setConnected] = useState(true);
  const overview = useQuery('overview', []).data;

  const actions = useMemo(
    (): Actions =>
      hostActions(setToast, setExcerpt, (route) =>
        setPlace({ ...(saved.place as { value: Place } | undefined)?.value, view: route.view, [route.view]: route }),
      ),
    [],
  );

  useEffect(() => {
    const stop = onPush((message) => {
      if (message.type === 'reveal') actions.go(message.route);
      if (message.type === 'connection') setConnected(message.isUp);
    });
    sayReady();
    return stop;
  }, []);

  const viewing =
    (place.view === 'timeline' || place.view === 'graph'
      ? place[place.view]?.execution
      : place.view === 'compare'
        ? place.compare?.b
        : undefined) ?? null;
  useEffect(() => void request('viewing', viewing).catch(() => {}), [viewing]);

  /** The graph and the catalog open on what the view before them was about. */
  const switchTo = async (view: View): Promise<void> => {
    const from = place.view === 'graph' || place.view === 'catalog' ? place[place.view] : undefined;
    const flowKey =
      from?.flowKey ??
      (viewing === null ? undefined : (await request('trace', viewing).catch(() => undefined))?.flowKey);
    if (view === 'graph' && flowKey !== undefined) actions.go({ view, flowKey, execution: viewing ?? undefined });
    else if (view === 'catalog' && flowKey !== undefined) actions.go({ view, flowKey });
    else if (view === 'timeline' && place.view === 'compare') actions.go({ view, execution: place.compare?.b });
    else setPlace({ ...place, view });
  };

  const origin = place.view === 'timeline' ? place.timeline?.back : place[place.view];
  const tabs = VIEWS.filter(([view]) =>
    view === 'replay' ? overview?.canReplay : view !== 'live' || overview?.file === undefined,
  );
  const isTab = tabs.some(([view]) => view === place.view);
  return (
    <ActionsContext.Provider value={actions}>
      <header class="top">
        <h1 class="unseen">Prose Console</h1>
        <Tabs label="Views" tabs={tabs} selected={place.view} onSelect={(view) => void switchTo(view)} panel="view" />
        <SearchBox query={origin?.view === 'search' ? origin.query : ''} />
      </header>
      <main>
        {!isConnected && (
          <NoticeBanner
            notice={{
              id: '',
              title: 'Disconnected',
              detail: 'The console has stopped. If you start it again, open the address that it prints.',
            }}
          />
        )}
        {overview?.notices.map((notice) => (
          <NoticeBanner key={notice.id} notice={notice} />
        ))}
        {overview?.isLoading && <progress class="loading" aria-label="Reading the history" />}
        <div
          id="view"
          class="view"
          role={isTab ? 'tabpanel' : undefined}
          aria-labelledby={isTab ? `view-${place.view}` : undefined}
        >
          {overview && place.view === 'timeline' && (
            <TimelineView route={place.timeline ?? { view: 'timeline' }} overview={overview} />
          )}
          {overview && place.view === 'catalog' && (
            <CatalogView route={place.catalog ?? { view: 'catalog' }} overview={overview} />
          )}
          {overview && place.view === 'graph' && (
            <GraphView route={place.graph ?? { view: 'graph' }} overview={overview} />
          )}
          {overview && place.view === 'live' && <LiveView overview={overview} />}
          {overview && place.view === 'replay' && <ReplayView overview={overview} />}
          {place.view === 'search' && <SearchView route={place.search!} canReplay={overview?.canReplay} />}
          {place.view === 'compare' && <CompareView route={place.compare!} />}
        </div>
        <Toast message={toast} onClose={() => setToast(undefined)} />
        {excerpt && <ExcerptDialog excerpt={excerpt} onClose={() => setExcerpt(undefined)} />}
      </main>
    </ActionsContext.Provider>
  );
}
