/** `Math.max` for a list of any length. Spreading a long one into a call overflows the stack. */
export const largest = (numbers: readonly number[], least: number = -Infinity): number =>
  numbers.reduce((most, each) => Math.max(most, each), least);
