export const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1]!;

export const round = (value: number) => Number(value.toPrecision(3));

export function heading(text: string) {
  console.log(`\n${text}`);
}

export function target(text: string, measured: number, most: number, unit = '') {
  console.log(
    `  ${measured <= most ? 'met   ' : 'MISSED'} ${text}: ${round(measured)}${unit} (at most ${round(most)}${unit})`,
  );
}

export async function timed(work: () => unknown) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}
