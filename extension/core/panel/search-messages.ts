import type { SearchResults } from './messages.js';

export interface ExplainedResults extends SearchResults {
  /** With the last message: why the query may not have found what was meant. */
  hints?: string[];
}
