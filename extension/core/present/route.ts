import type { RowRef } from '../model/row-ref.js';

export const STATUS_FILTERS = [
  'failed',
  'warning',
  'rejected',
  'completed',
  'exited',
  'running',
  'waiting',
  'cancelled',
  'interrupted',
] as const;

export interface ExecutionFilter {
  flowKey?: string;
  status?: (typeof STATUS_FILTERS)[number];
}

/** A timeline with no execution leads to the first page. */
export type Route =
  | ({ view: 'executions' } & ExecutionFilter)
  | { view: 'timeline'; execution?: string; row?: RowRef; step?: string; withRelated?: boolean }
  | { view: 'catalog'; flowKey?: string; step?: string }
  | { view: 'graph'; flowKey?: string; execution?: string; step?: string }
  | { view: 'search'; query: string }
  | { view: 'compare'; b: string; a?: string }
  | { view: 'replay'; flowKey?: string }
  | { view: 'live' };
