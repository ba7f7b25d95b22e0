// How replays are summed up and grouped, in the panel, a lens, the command line and an agent's answer alike.
import {
  childrenOf,
  clip,
  hasChildren,
  joined,
  joinPath,
  plural,
  preview,
} from '../../../observer/src/protocol/display.js';
import type { Value } from '../../../observer/src/protocol/values.js';
import type { Batch, Replayed, ReplayTarget } from '../features/replay/batch.js';
import { memberOf } from '../model/calls.js';
import {
  REPLAY_VERDICTS,
  type ReplayChange,
  type ReplayResult,
  type ReplayVerdict,
  type Unchecked,
} from '../model/replay.js';
import { getOrAdd } from '../support/maps.js';
import type { Traces } from '../workspace/traces.js';
import { described, type DescribedBrief } from './execution-list.js';
import { previewPair } from './pair-preview.js';

const MOST_LISTED = 50;
const MOST_GROUPS = 100;
const MOST_CHANGES_SHOWN = 4;
const MOST_FOR_TRAIT = 1000;
const MOST_LEAVES = 40;

export interface ReplayItem {
  brief: DescribedBrief;
  lines: string[];
  differedBefore?: boolean;
}

export interface ReplayGroup {
  verdict: ReplayVerdict;
  title: string;
  /** The step that it is about. */
  step?: string;
  count: number;
  items: ReplayItem[];
  /** Those of all its executions, where they can be accepted. */
  ids: string[];
  needsDeps?: boolean;
}

export interface ReplayReport extends Pick<Batch, 'title' | 'state' | 'total' | 'problem'> {
  target: ReplayTarget;
  done: number;
  summary: string;
  /** What the changed executions have in common, and no other has. */
  trait?: string;
  changed: number;
  groups: ReplayGroup[];
  moreGroups: number;
}

export const uncheckedText = ({ step, reason }: Unchecked): string => `${step} ${reason}`;

const isWithinRequest = ({ kind, path }: ReplayChange): boolean => kind === 'request' && path.includes(' › ');

/** A request that only one side makes is named by its path, so what is left to show is what it carries. */
export function withPayloadOnly(change: ReplayChange): ReplayChange {
  const { kind, before, after } = change;
  if (kind !== 'request' || isWithinRequest(change) || (before !== undefined && after !== undefined)) return change;
  const payloadOf = (request: Value | undefined): Value | undefined =>
    memberOf(request, 'body') ?? memberOf(request, 'parameters') ?? request;
  return { ...change, before: payloadOf(before), after: payloadOf(after) };
}

export function changeLine(change: ReplayChange): string {
  const { step, kind, path, before, after } = withPayloadOnly(change);
  const [was, now] =
    kind === 'route' && typeof (before ?? after) === 'string'
      ? [before, after].map((text) => clip(typeof text === 'string' ? text : '', 120))
      : previewPair(before, after);
  const what = kind === 'request' ? ['a new request', 'no longer requested'] : ['added', 'gone'];
  const isWhole = !isWithinRequest(change);
  const values =
    before === undefined
      ? `${isWhole ? what[0] : 'added'}: ${now}`
      : after === undefined
        ? `${isWhole ? what[1] : 'gone'}: ${was}`
        : `${was} → ${now}`;
  return `${step} › ${path}  ${values}`;
}

/** Changes of a request are shown even past the first few, since they are what would reach the outside. */
export function resultLines(
  { changes, moreChanges = 0, outcome, unknownFrom, unchecked, problem }: ReplayResult,
  most: number = MOST_CHANGES_SHOWN,
): string[] {
  const requests = changes.filter(({ kind }) => kind === 'request').slice(0, 2);
  const shown = changes.filter((change, at) => at < most - requests.length || requests.includes(change));
  const more = changes.length - shown.length + moreChanges;
  return [
    outcome && `outcome  ${clip(outcome.before, 120)} → ${clip(outcome.after, 120)}`,
    ...shown.map(changeLine),
    more > 0 && plural(more, 'more change'),
    unknownFrom && `unknown from here: ${uncheckedText(unknownFrom)}`,
    ...unchecked.map((each) => `not checked: ${uncheckedText(each)}`),
    problem,
  ].filter((line) => typeof line === 'string');
}

const withVerdict = (replayed: Replayed[], verdict: ReplayVerdict): Replayed[] =>
  replayed.filter(({ result }) => result.verdict === verdict);

function changedText(changed: Replayed[]): string {
  const steps = [...new Set(changed.map(({ result }) => result.changes[0]?.step ?? ''))];
  return `${changed.length.toLocaleString('en-US')} changed at ${steps.length > 2 ? `${steps[0]} and ${steps.length - 1} other steps` : steps.join(' and ')}`;
}

/** As in "197 same, 3 changed at priceOrder". */
export function summaryText(replayed: Replayed[], separator: string = ', '): string {
  const parts = REPLAY_VERDICTS.map((verdict) => {
    const those = withVerdict(replayed, verdict);
    return (
      those.length > 0 &&
      (verdict === 'changed' ? changedText(those) : `${those.length.toLocaleString('en-US')} ${verdict}`)
    );
  });
  const accepted = replayed.filter(({ result }) => result.isAccepted).length;
  return (
    joined([...parts, accepted > 0 && `with ${plural(accepted, 'accepted change')}`], separator) || 'nothing replayed'
  );
}

function leavesOf(
  value: Value | undefined,
  path: string,
  leaves: Map<string, string>,
  depth: number,
): Map<string, string> {
  if (!hasChildren(value)) return leaves.size < MOST_LEAVES ? leaves.set(path, preview(value, 40)) : leaves;
  if (depth > 0 && !Array.isArray(value))
    for (const child of childrenOf(value)) leavesOf(child.value, joinPath(path, child.step), leaves, depth - 1);
  return leaves;
}

const traits = new WeakMap<Replayed[], { size: number; text: string | undefined }>();

/**
 * A value of the input that every changed execution has and no other does. It is an observation, and no cause. Of
 * several, it is the one with the fewest different values, and never one that most executions differ in, such as an id.
 */
export function traitOf({ store }: Traces, all: Replayed[]): string | undefined {
  const replayed = all.filter(({ result }) => result.verdict !== 'unavailable');
  const changedCount = withVerdict(replayed, 'changed').length;
  if (!changedCount || changedCount === replayed.length || replayed.length > MOST_FOR_TRAIT) return undefined;
  if (traits.get(all)?.size === changedCount) return traits.get(all)?.text;
  const inputs = replayed.map(({ brief, result }) => ({
    isChanged: result.verdict === 'changed',
    leaves: leavesOf(store.execution(brief.id)?.input, 'input', new Map(), 3),
  }));
  const candidates = [...inputs.find(({ isChanged }) => isChanged)!.leaves]
    .filter(([path, text]) => inputs.every(({ isChanged, leaves }) => (leaves.get(path) === text) === isChanged))
    .map(([path, text]) => ({
      text: `${path} ${text}`,
      kinds: new Set(inputs.map(({ leaves }) => leaves.get(path))).size,
    }))
    .filter(({ kinds }) => kinds <= replayed.length / 2)
    .sort((a, b) => a.kinds - b.kinds);
  const text = candidates[0] && `only those with ${candidates[0].text}`;
  traits.set(all, { size: changedCount, text });
  return text;
}

function headOf({
  verdict,
  changes: [change],
  outcome,
  unchecked,
  problem,
  isAccepted,
}: ReplayResult): Pick<ReplayGroup, 'title' | 'step' | 'needsDeps'> & { rank: number } {
  if (change) {
    const title = `${change.step} › ${change.path.replace(/\[\d+\]/g, '[…]')}`;
    const [was, now] = [outcome?.before, outcome?.after].map((text) => text?.split(':')[0]);
    const ending = outcome && (was === now ? 'Another error' : `Was ${was}, now ${now}`);
    return { title: joined([ending, title], ', from '), step: change.step, rank: outcome ? 0 : 1 };
  }
  if (problem !== undefined) return { title: problem, rank: 2 };
  if (verdict === 'same') return { title: isAccepted ? 'As accepted' : 'As recorded', rank: 4 };
  const first = unchecked.find(({ needsDeps }) => needsDeps) ?? unchecked[0]!;
  const title = `${isAccepted ? 'As accepted, up to where ' : ''}${uncheckedText(first)}`;
  return { title, step: first.step, needsDeps: first.needsDeps, rank: 3 };
}

/** Changed outcomes come first, and then the other changes by step and path. */
export function groupsOf(replayed: Replayed[]): ReplayGroup[] {
  const groups = new Map<string, ReplayGroup & { rank: number }>();
  const hasFlows = replayed.some(({ brief }) => brief.flow !== replayed[0]!.brief.flow);
  for (const { brief, result, differedBefore } of replayed.toReversed()) {
    const head = headOf(result);
    const title = hasFlows && head.step !== undefined ? `${brief.flow}: ${head.title}` : head.title;
    const group = getOrAdd(groups, `${result.verdict} ${title}`, () => ({
      ...head,
      title,
      verdict: result.verdict,
      count: 0,
      items: [],
      ids: [],
    }));
    const lines = (): string[] => resultLines(result).filter((line) => !line.endsWith(head.title));
    if (group.count++ < MOST_LISTED) group.items.push({ brief, lines: lines(), differedBefore });
    if (result.verdict === 'changed') group.ids.push(brief.id);
  }
  return [...groups.values()].sort((a, b) => a.rank - b.rank || b.count - a.count);
}

export function replayReport(traces: Traces, { target, title, state, total, problem, replayed }: Batch): ReplayReport {
  const groups = groupsOf(replayed);
  const withInputs = (group: ReplayGroup): ReplayGroup => ({
    ...group,
    items: group.items.map((item) => ({ ...item, brief: described(traces, item.brief) })),
  });
  return {
    target,
    title,
    state,
    total,
    problem,
    done: replayed.length,
    summary: summaryText(replayed),
    trait: state === 'done' ? traitOf(traces, replayed) : undefined,
    changed: withVerdict(replayed, 'changed').length,
    // The panel lists none while the batch runs, so no input is read for them then.
    groups: groups.slice(0, MOST_GROUPS).map((group) => (state === 'running' ? group : withInputs(group))),
    moreGroups: Math.max(0, groups.length - MOST_GROUPS),
  };
}

/** What a flow's lens says of its latest replay: what differs, what this save did, and what would be sent otherwise. */
export function lensText(traces: Traces, batch: Batch, flowKey: string): string {
  const replayed =
    batch.target.flowKeys?.length === 1 ? batch.replayed : batch.replayed.filter((each) => each.flowKey === flowKey);
  const problem =
    batch.problem ?? (replayed.every(({ result }) => result.problem) ? replayed[0]?.result.problem : undefined);
  if (problem !== undefined) return `not replayed: ${clip(problem, 120)}`;
  const changed = withVerdict(replayed, 'changed');
  const old = changed.filter(({ differedBefore }) => differedBefore).length;
  const request = changed
    .flatMap(({ result }) => result.changes)
    .findLast(({ kind, before, after }) => kind === 'request' && before !== undefined && after !== undefined);
  const [was, now] = request ? previewPair(request.before, request.after) : [];
  return joined([
    `replayed ${replayed.length}`,
    summaryText(replayed, ' · '),
    batch.savedFiles &&
      old > 0 &&
      (old === changed.length ? 'none by this save' : `${changed.length - old} by this save`),
    traitOf(traces, replayed),
    request && `${request.step} would send ${clip(now!, 30)}, not ${clip(was!, 30)}`,
  ]);
}
