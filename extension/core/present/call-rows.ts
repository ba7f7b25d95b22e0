// The rows of an attempt's calls, in which repeats are folded under one row.
import { plural } from '../../../observer/src/protocol/display.js';
import { repeatsIn, timeSpentIn, wentWrong, type CallGroup } from '../model/calls.js';
import { intervalDuration, type Attempt, type Call } from '../model/execution.js';
import type { RowRef } from '../model/row-ref.js';
import type { Status } from '../model/status.js';
import { outcomeText, shortName } from './calls.js';
import type { Bar, TraceRow } from './trace-row.js';

/** More bars than this in one row would only merge. */
const MOST_BARS = 50;

export const shownStatusOf = (call: Call): Status => (wentWrong(call) ? 'failed' : call.status);

export const statusOfGroup = (calls: Call[]): Status =>
  (['running', 'failed'] as const).find((status) => calls.some((call) => shownStatusOf(call) === status)) ??
  'completed';

export const groupName = ({ shape, positions }: CallGroup, { protocol }: Call): string =>
  `${positions.length.toLocaleString('en-US')} × ${shortName(protocol, shape)}`;

/** `ref` names the attempt, and the branch if the rows are of one. `offset` is the execution's start on the timeline. */
export function callRows(attempt: Attempt, ref: RowRef, depth: number, offset: number): TraceRow[] {
  const { calls = [] } = attempt;
  const barOf = (kind: Status, start: number, end: number | undefined): Bar => ({
    kind,
    start: start + offset,
    end: end === undefined ? end : end + offset,
  });
  const rowOf = (call: Call, span: number, level: number): TraceRow => {
    const outcome = call.protocol && outcomeText(call);
    return {
      ref: { ...ref, span },
      depth: level + call.depth,
      kind: call.protocol ? 'call' : 'span',
      name: shortName(call.protocol, call.name),
      status: shownStatusOf(call),
      bars: [barOf(shownStatusOf(call), call.start, call.end)],
      duration: call.status === 'unknown' ? undefined : intervalDuration(call),
      retries: 0,
      notes: outcome ? [{ text: outcome }] : [],
    };
  };
  const groupRow = (group: CallGroup, members: Call[], first: Call): TraceRow => {
    const status = statusOfGroup(members);
    const failures = members.filter(wentWrong).length;
    const lastEnd = status === 'running' ? undefined : members.reduce((last, { end = 0 }) => Math.max(last, end), 0);
    return {
      ref: { ...ref, span: group.positions[0], part: 'repeats' },
      depth,
      kind: 'repeats',
      name: groupName(group, first),
      status,
      bars:
        members.length > MOST_BARS
          ? [barOf(status, first.start, lastEnd)]
          : members.map((call) => barOf(shownStatusOf(call), call.start, call.end)),
      duration: timeSpentIn(members),
      retries: 0,
      notes: failures ? [{ text: `${plural(failures, 'call')} failed` }] : [],
    };
  };

  // An imported span with others inside it stays where it is, above them.
  const holdsOthers = (position: number): boolean => (calls[position + 1]?.depth ?? 0) > 0;
  const groups = repeatsIn(attempt, ref.branch).filter(({ positions }) => !positions.some(holdsOthers));
  const groupOf = new Map(groups.flatMap((group) => group.positions.map((position) => [position, group] as const)));
  return calls.flatMap((call, position) => {
    const group = groupOf.get(position);
    if (!group) return call.branch === ref.branch ? rowOf(call, position, depth) : [];
    if (group.positions[0] !== position) return [];
    const members = group.positions.map((at) => calls[at]!);
    return [
      groupRow(group, members, call),
      ...members.map((member, at) => rowOf(member, group.positions[at]!, depth + 1)),
    ];
  });
}
