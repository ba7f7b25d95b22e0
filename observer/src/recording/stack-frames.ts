// A stack holds only `Error.stackTraceLimit` frames, ten by default. While frames of ours are on it, the limit is raised
// by as many, so that they do not push the app's callers out of its errors.

function setLimit(limit: number): boolean {
  try {
    Error.stackTraceLimit = limit;
    return true;
  } catch {
    // Frozen intrinsics refuse any change.
    return false;
  }
}

/** Gives the raised limit, or 0 if it was left alone, as it is when the app has turned stacks off. */
export function makeRoomForFrames(count: number): number {
  const limit = Error.stackTraceLimit;
  return limit > 0 && setLimit(limit + count) ? limit + count : 0;
}

/** A limit that the app has set meanwhile stays. */
export function restoreFrameLimit(raised: number, count: number): void {
  if (raised && Error.stackTraceLimit === raised) setLimit(raised - count);
}
