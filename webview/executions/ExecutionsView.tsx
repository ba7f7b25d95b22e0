import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { Overview } from '../../extension/core/panel/messages.js';
import type { ListedExecution } from '../../extension/core/present/execution-list.js';
import { STATUS_FILTERS } from '../../extension/core/present/route.js';
import { useAttention } from '../hooks.js';
import { request } from '../host.js';
import { adjust, useVisitState } from '../navigation/history.js';
import { settleAt } from '../navigation/spot.js';
import { ExecutionList, useSelectedExecution } from '../parts/ExecutionList.js';
import { NewerButton } from '../parts/NewerButton.js';
import { toggled } from '../parts/tree-keys.js';
import { FlowOptions } from '../parts/FlowOptions.js';
import { Welcome } from '../parts/Welcome.js';
import { Causes } from './Causes.js';
import { useExecutions, type ExecutionsRoute } from './use-executions.js';

interface ExecutionsViewProps {
  route: ExecutionsRoute;
  overview: Overview;
}

const LABEL = 'Executions';

function Filters({ route, overview }: ExecutionsViewProps): JSX.Element {
  return (
    <>
      <select
        aria-label="Flow"
        value={route.flowKey ?? ''}
        onChange={({ currentTarget }) => adjust({ ...route, flowKey: currentTarget.value || undefined })}
      >
        <option value="">Every flow</option>
        <FlowOptions flows={overview.flows} />
      </select>
      <select
        aria-label="Status"
        value={route.status ?? ''}
        onChange={({ currentTarget }) =>
          adjust({ ...route, status: STATUS_FILTERS.find((status) => status === currentTarget.value) })
        }
      >
        <option value="">Any status</option>
        {STATUS_FILTERS.map((status) => (
          <option key={status} value={status}>
            {status === 'warning' ? 'with a warning' : status}
          </option>
        ))}
      </select>
    </>
  );
}

/** The rows beneath each execution that is unfolded. */
function useDescendants(unfolded: string[]): Record<string, ListedExecution[] | undefined> {
  const [descendants, setDescendants] = useState<Record<string, ListedExecution[]>>({});
  useEffect(() => {
    const asked = unfolded.map(async (id) => [id, await request('descendants', id)] as const);
    Promise.all(asked).then(
      (entries) => setDescendants(Object.fromEntries(entries)),
      () => {},
    );
  }, [unfolded.join()]);
  return descendants;
}

/** The first page: what needs attention, above every execution. It holds still while it is being used. */
export function ExecutionsView({ route, overview }: ExecutionsViewProps): JSX.Element {
  const page = useRef<HTMLElement>(null);
  const [isAttended, attention] = useAttention();
  const owner = `${LABEL} ${route.flowKey} ${route.status}`;
  const [selectedId, select] = useSelectedExecution(owner);
  const [isScrolled, setScrolled] = useVisitState('executions.scrolled', false, owner);
  const [unfolded, setUnfolded] = useVisitState<string[]>('executions.unfolded', []);
  const { listing, isCurrent, loadMore } = useExecutions(
    route,
    isAttended || isScrolled || selectedId !== undefined,
    isAttended,
  );
  const descendants = useDescendants(unfolded);

  const showNewest = (): void => {
    select(undefined);
    setScrolled(false);
    page.current?.querySelector('.list')?.scrollTo(0, 0);
    adjust({ ...route });
    settleAt(undefined);
  };
  const isFiltered = route.flowKey !== undefined || route.status !== undefined;
  if (isCurrent && !listing?.rows.length && !isFiltered)
    return <Welcome title="No executions yet" overview={overview} />;
  const rows = listing?.rows.flatMap((row) =>
    unfolded.includes(row.id) ? [{ ...row, isUnfolded: true }, ...(descendants[row.id] ?? [])] : [row],
  );
  return (
    <section class="fill first-page" ref={page} {...attention}>
      {listing && <Causes causes={listing.causes} latest={listing.latestCauses} onShowNew={showNewest} />}
      <div class="bar filters">
        <h2 class="heading clip">{overview.file ?? LABEL}</h2>
        <NewerButton count={listing?.newer ?? 0} onClick={showNewest} />
        <span class="grow" />
        <Filters route={route} overview={overview} />
      </div>
      {rows?.length === 0 && <p class="dim nothing">No execution fits these filters.</p>}
      {rows && rows.length > 0 && (
        <ExecutionList
          key={owner}
          label={LABEL}
          executions={rows}
          selectedId={selectedId}
          onSelect={select}
          onToggle={(id) => setUnfolded(toggled(unfolded, id))}
          onScroll={(top) => top > 0 !== isScrolled && setScrolled(top > 0)}
          onNearEnd={loadMore}
          showsFlow
        />
      )}
    </section>
  );
}
