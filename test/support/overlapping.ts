/** Starts this many executions at once, and waits for them all. */
export const overlapping = <T>(count: number, make: (index: number) => T) =>
  Promise.allSettled(Array.from({ length: count }, (_, index) => make(index)));
