/** Interpolates linearly. Gives 0 for no values, and clamps `q` to 0..1. */
export function quantile(sortedValues: ArrayLike<number>, q: number): number {
  const position = (sortedValues.length - 1) * Math.min(1, Math.max(0, q));
  const below = sortedValues[Math.floor(position)] ?? 0;
  const above = sortedValues[Math.ceil(position)] ?? 0;
  return below + (above - below) * (position - Math.floor(position));
}
