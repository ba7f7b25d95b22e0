// A stack holds only `Error.stackTraceLimit` frames, ten by default. While frames of ours are on it, the limit is raised
// by as many, so that they do not push the app's callers out of its errors.

interface Room {
  before: number;
  raised: number;
}

export function makeRoomForFrames(count: number): Room | undefined {
  const before = Error.stackTraceLimit;
  const raised = before + count;
  // A limit of 0 turns stacks off, and frozen intrinsics refuse any change.
  return before > 0 && Reflect.set(Error, 'stackTraceLimit', raised) ? { before, raised } : undefined;
}

/** A limit that the app has set meanwhile stays. */
export function restoreFrameLimit(room: Room | undefined): void {
  if (room && Error.stackTraceLimit === room.raised) Reflect.set(Error, 'stackTraceLimit', room.before);
}
