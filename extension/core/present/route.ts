import type { RowRef } from '../model/row-ref.js';

export type Route =
  | { view: 'timeline'; execution?: string; row?: RowRef; step?: string; withRelated?: boolean; back?: Route }
  | { view: 'catalog'; flowKey?: string; step?: string }
  | { view: 'graph'; flowKey?: string; execution?: string; step?: string }
  | { view: 'search'; query: string }
  | { view: 'compare'; b: string; a?: string }
  | { view: 'replay'; flowKey?: string }
  | { view: 'live' };
