// In a browser, each view has an address. `/?correlationId=…`, `/catalog` and `/live` are those of the original console.
import { STATUS_FILTERS, type Route } from '../../extension/core/present/route.js';

export function routeAt({ pathname, search }: Pick<Location, 'pathname' | 'search'>): Route {
  const parameters = new URLSearchParams(search);
  const names = ['correlationId', 'flow', 'step', 'row', 'q', 'a', 'b', 'status', 'view'];
  const values = names.map((name) => parameters.getAll(name).at(-1));
  const [execution, flowKey, step, row, query, a, b, status, view = pathname.slice(1)] = values;
  if (view === 'live' || view === 'replay') return { view };
  if (view === 'catalog') return { view, flowKey, step };
  if (view === 'graph') return { view, flowKey, execution, step };
  if (execution !== undefined) {
    const isStep = /^\d+$/.test(row ?? '');
    return { view: 'timeline', execution, step, row: isStep ? { execution, step: Number(row) } : undefined };
  }
  if (query !== undefined) return { view: 'search', query };
  if (b !== undefined) return { view: 'compare', a, b };
  return { view: 'executions', flowKey, status: STATUS_FILTERS.find((filter) => filter === status) };
}

function parametersOf(route: Route): Record<string, string | undefined> {
  switch (route.view) {
    case 'executions':
      return { flow: route.flowKey, status: route.status };
    case 'timeline': {
      const { execution, step, row } = route;
      return { correlationId: execution, step, row: row?.execution === execution ? row?.step?.toString() : undefined };
    }
    case 'graph':
      return { view: 'graph', flow: route.flowKey, correlationId: route.execution, step: route.step };
    case 'catalog':
      return { flow: route.flowKey, step: route.step };
    case 'search':
      return { q: route.query };
    case 'compare':
      return { a: route.a, b: route.b };
    case 'replay':
      return { view: 'replay' };
    case 'live':
      return {};
  }
}

/** The token stays in every address, so that a reload or a bookmark still opens. */
export function addressOf(route: Route, token: string | undefined): string {
  const given = Object.entries({ token, ...parametersOf(route) });
  const query = new URLSearchParams(given.flatMap(([name, value]) => (value === undefined ? [] : [[name, value]])));
  const path = route.view === 'catalog' || route.view === 'live' ? `/${route.view}` : '/';
  return query.size ? `${path}?${query.toString()}` : path;
}
