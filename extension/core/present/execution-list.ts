// The list of all executions on the first page, a page at a time.
import { childrenOf, clip, hasChildren, preview } from '../../../observer/src/protocol/display.js';
import { isFields, isTagged, type Value } from '../../../observer/src/protocol/values.js';
import { briefOf, isRejected, type ExecutionBrief, type Summary } from '../model/summary.js';
import type { Traces } from '../workspace/traces.js';
import type { ExecutionFilter } from './route.js';

const PAGE = 50;
const MOST_DESCENDANTS = 1000;
const MOST_FIELDS = 6;
const LONGEST_ABOUT = 200;
const NAMING_KEY = /^(?:id|name|email|sku|type|kind)$|(?:Id|ID|_id)$/;

export interface ListedExecution extends ExecutionBrief {
  /** Its place in the order. */
  ranAt: number;
  /** What its input says it was about. */
  about: string;
  /** How many flows ran beneath it, and how many of those failed. */
  children: number;
  failedChildren: number;
  /** How far it is beneath an execution that has been unfolded. */
  depth?: number;
}

export type DescribedBrief = ExecutionBrief & Partial<Pick<ListedExecution, 'about'>>;

export type Cursor = Pick<ListedExecution, 'ranAt' | 'id'>;

export interface ExecutionPage {
  rows: ListedExecution[];
  hasMore: boolean;
}

/** The fields that name something come first, then other plain values, and then lists and objects. */
function aboutText(input: Value | undefined): string {
  if (input === undefined || (isTagged(input) && input.$ === 'undefined')) return '';
  if (!isFields(input)) return preview(input, LONGEST_ABOUT);
  const rank = (label: string, value: Value): number => (hasChildren(value) ? 2 : NAMING_KEY.test(label) ? 0 : 1);
  const fields = childrenOf(input)
    .filter(({ value }) => !isTagged(value) || (value.$ !== 'undefined' && value.$ !== 'redacted'))
    .sort((a, b) => rank(a.label, a.value) - rank(b.label, b.value))
    .slice(0, MOST_FIELDS);
  return clip(fields.map(({ label, value }) => `${label}: ${preview(value, 60)}`).join(', '), LONGEST_ABOUT);
}

const abouts = new WeakMap<Summary, string>();

export function aboutOf({ store }: Traces, id: string): string {
  const summary = store.summary(id);
  if (!summary) return '';
  const about = abouts.get(summary) ?? aboutText(store.startOf(id)?.value);
  abouts.set(summary, about);
  return about;
}

/** For a place with room for only one name. An execution that has no id of the app's is told by its input. */
export const described = (traces: Traces, brief: ExecutionBrief): DescribedBrief =>
  (brief.callerId ?? brief.runId) === undefined ? { ...brief, about: aboutOf(traces, brief.id) } : brief;

export function listed(traces: Traces, summary: Summary): ListedExecution {
  const { store } = traces;
  const about = aboutOf(traces, summary.id);
  const beneath = store.withDescendants([summary.id]).slice(1);
  const failedChildren = beneath.filter((id) => store.summary(id)?.status === 'failed').length;
  return { ...briefOf(summary), ranAt: summary.ranAt, about, children: beneath.length, failedChildren };
}

/** Negative if `a` is the newer. Ids settle ties, so that no page repeats or skips a row. */
const newestFirst = (a: Cursor, b: Cursor): number =>
  b.ranAt - a.ranAt || b.id.length - a.id.length || Number(b.id > a.id) - Number(b.id < a.id);

function hasStatus(summary: Summary, status: ExecutionFilter['status']): boolean {
  if (status === undefined) return true;
  if (status === 'warning') return summary.heeded !== undefined;
  // As in a search, `failed` includes `rejected`.
  return status === 'rejected' ? isRejected(summary) : summary.status === status;
}

/** Each flow's executions, and which of them are rows. A child is folded under its parent wherever that is listed. */
function selection(
  { store, directory }: Traces,
  { flowKey, status }: ExecutionFilter,
): { lists: (readonly Summary[])[]; isRow: (summary: Summary) => boolean } {
  const flow = flowKey === undefined ? undefined : directory.get(flowKey);
  const fits = (summary: Summary | undefined): boolean =>
    summary !== undefined && hasStatus(summary, status) && (!flow || summary.flow === flow.name);
  return {
    lists: flowKey === undefined ? [...store.flows().values()] : [flow?.executions ?? []],
    isRow: (summary) => fits(summary) && (summary.parentId === undefined || !fits(store.summary(summary.parentId))),
  };
}

export function listExecutions(traces: Traces, filter: ExecutionFilter, after?: Cursor): ExecutionPage {
  const { lists, isRow } = selection(traces, filter);
  const candidates = lists.flatMap((executions) => {
    const found: Summary[] = [];
    for (let at = executions.length - 1; at >= 0; at--) {
      const summary = executions[at]!;
      if (found.length > PAGE && summary.ranAt < found.at(-1)!.ranAt) break;
      if ((!after || newestFirst(after, summary) < 0) && isRow(summary)) found.push(summary);
    }
    return found;
  });
  const rows = candidates.sort(newestFirst).slice(0, PAGE);
  return { rows: rows.map((summary) => listed(traces, summary)), hasMore: candidates.length > PAGE };
}

export function countNewer(traces: Traces, filter: ExecutionFilter, newest: Cursor): number {
  const { lists, isRow } = selection(traces, filter);
  let count = 0;
  for (const executions of lists) {
    for (let at = executions.length - 1; at >= 0 && executions[at]!.ranAt >= newest.ranAt; at--)
      if (newestFirst(executions[at]!, newest) < 0 && isRow(executions[at]!)) count++;
  }
  return count;
}

/** The flows that an execution ran, each followed by those that it ran in turn. */
export function listDescendants(traces: Traces, id: string): ListedExecution[] {
  const rows: ListedExecution[] = [];
  const add = (parent: string, depth: number): void => {
    for (const child of traces.store.childrenOf(parent)) {
      const summary = traces.store.summary(child);
      if (!summary || rows.length >= MOST_DESCENDANTS) continue;
      rows.push({ ...listed(traces, summary), depth, children: 0 });
      add(child, depth + 1);
    }
  };
  add(id, 1);
  return rows;
}
