import type { ExecutionEvent } from '../../../../observer/src/protocol/events.js';

/**
 * A replay's events have the times of the recording's answers, but each flow's start is stamped by the real clock. So
 * that a child flow is drawn inside its step, it is made to start at the time of its parent's latest event.
 */
export function withChildrenInPlace(events: ExecutionEvent[]): ExecutionEvent[] {
  const startOf = new Map<string, number>();
  const latestOf = new Map<string, number>();
  return events.map((given) => {
    const parentTime = given.type === 'flow.start' && given.parent ? latestOf.get(given.parent.id) : undefined;
    const event = parentTime === undefined ? given : { ...given, ts: parentTime };
    if (event.type === 'flow.start') startOf.set(event.id, event.ts);
    latestOf.set(event.id, (startOf.get(event.id) ?? 0) + event.t / 1000);
    return event;
  });
}
