import { joined } from '../../../observer/src/protocol/display.js';
import { repeatsIn, timeSpentIn } from '../model/calls.js';
import { intervalDuration, type Attempt, type Call } from '../model/execution.js';
import type { RowRef } from '../model/row-ref.js';
import type { Status } from '../model/status.js';
import { groupName, shownStatusOf, statusOfGroup } from './call-rows.js';
import { callDetails, callNotes, outcomeText, repeatsTable, shortName, type CallDetails } from './calls.js';
import type { Note } from './notes.js';

interface CallInspection {
  title: string;
  status: Status;
  duration?: number;
  notes: Note[];
  call?: CallDetails;
}

/** Of one call, or of the group that it is the first of. */
export function inspectCall(attempt: Attempt, call: Call, ref: RowRef): CallInspection {
  const { protocol, name } = call;
  const group =
    ref.part === 'repeats' && repeatsIn(attempt, call.branch).find(({ positions }) => positions[0] === ref.span);
  if (group && protocol) {
    const members = group.positions.map((span) => ({
      call: attempt.calls![span]!,
      ref: { ...ref, span, part: undefined },
    }));
    const calls = members.map((member) => member.call);
    const details = { protocol, text: group.shape, table: repeatsTable(members) };
    return {
      title: groupName(group, call),
      status: statusOfGroup(calls),
      duration: timeSpentIn(calls),
      notes: [],
      call: details,
    };
  }
  return {
    title: joined(
      [shortName(protocol, name), protocol === 'http' && call.error === undefined && outcomeText(call)],
      ' ',
    ),
    status: shownStatusOf(call),
    duration: call.status === 'unknown' ? undefined : intervalDuration(call),
    notes: protocol ? callNotes(call) : [],
    call: protocol && callDetails(call, protocol),
  };
}
