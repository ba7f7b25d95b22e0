import type { JSX } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import type { Excerpt, Overview } from '../extension/core/panel/messages.js';
import type { Route } from '../extension/core/present/route.js';
import { ActionsContext } from './actions.js';
import { CatalogView } from './catalog/CatalogView.js';
import { CompareView } from './compare/CompareView.js';
import { ExecutionsView } from './executions/ExecutionsView.js';
import { GraphView } from './graph/GraphView.js';
import { useQuery } from './hooks.js';
import { hostActions } from './host-actions.js';
import { onPush, request, sayReady } from './host.js';
import { LiveView } from './live/LiveView.js';
import { go, useTrail, type Visit } from './navigation/history.js';
import { executionOf, TopBar } from './navigation/TopBar.js';
import { ExcerptDialog } from './parts/ExcerptDialog.js';
import { NoticeBanner } from './parts/NoticeBanner.js';
import { Toast, type ToastMessage } from './parts/Toast.js';
import { ReplayView } from './replay/ReplayView.js';
import { SearchView } from './search/SearchView.js';
import { TimelineView } from './timeline/TimelineView.js';

const DISCONNECTED = {
  id: '',
  title: 'Disconnected',
  detail: 'The console has stopped. If you start it again, open the address that it prints.',
};
const WITHOUT_TAB: Route['view'][] = ['timeline', 'search', 'compare'];

function View({ visit: { id, route }, overview }: { visit: Visit; overview: Overview }): JSX.Element {
  switch (route.view) {
    case 'executions':
      return <ExecutionsView key={id} route={route} overview={overview} />;
    case 'timeline':
      return <TimelineView route={route} overview={overview} />;
    case 'graph':
      return <GraphView route={route} overview={overview} />;
    case 'catalog':
      return <CatalogView route={route} overview={overview} />;
    case 'search':
      return <SearchView route={route} canReplay={overview.canReplay} />;
    case 'compare':
      return <CompareView route={route} />;
    case 'replay':
      return <ReplayView overview={overview} />;
    case 'live':
      return <LiveView overview={overview} />;
  }
}

export function App(): JSX.Element {
  const trail = useTrail();
  const visit = trail.visits[trail.at]!;
  const [toast, setToast] = useState<ToastMessage>();
  const [excerpt, setExcerpt] = useState<Excerpt>();
  const [isConnected, setConnected] = useState(true);
  const overview = useQuery('overview', []).data;
  const actions = useMemo(() => hostActions(setToast, setExcerpt, go), []);

  useEffect(() => {
    const stop = onPush((message) => {
      if (message.type === 'reveal') go(message.route);
      if (message.type === 'connection') setConnected(message.isUp);
    });
    sayReady();
    return stop;
  }, []);

  const viewing = executionOf(visit.route) ?? null;
  useEffect(() => void request('viewing', viewing).catch(() => {}), [viewing]);

  const { view } = visit.route;
  const isTab = !WITHOUT_TAB.includes(view);
  return (
    <ActionsContext.Provider value={actions}>
      <TopBar trail={trail} overview={overview} />
      <main>
        {!isConnected && <NoticeBanner notice={DISCONNECTED} />}
        {overview?.notices.map((notice) => (
          <NoticeBanner key={notice.id} notice={notice} />
        ))}
        {overview?.isLoading && <progress class="loading" aria-label="Reading the history" />}
        <div
          id="view"
          class="view"
          role={isTab ? 'tabpanel' : undefined}
          aria-labelledby={isTab ? `view-${view}` : undefined}
        >
          {overview && <View visit={visit} overview={overview} />}
        </div>
        <Toast message={toast} onClose={() => setToast(undefined)} />
        {excerpt && <ExcerptDialog excerpt={excerpt} onClose={() => setExcerpt(undefined)} />}
      </main>
    </ActionsContext.Provider>
  );
}
