import { childrenOf, clip, joined, preview } from '../../../observer/src/protocol/display.js';
import type { ErrorReport } from '../model/errors.js';
import type { Traces } from '../workspace/traces.js';

const MOST_FRAMES = 4;
const MOST_FIELDS = 8;

async function frameLines({ locator }: Traces, execution: string, { frames }: ErrorReport): Promise<string[]> {
  const lines: string[] = [];
  for (const { name, location, isCall } of frames.filter(({ isLibrary }) => !isLibrary).slice(0, MOST_FRAMES)) {
    if (!location) continue;
    const { place, lost } = await locator.frames.locate({ frame: location, execution, isCall });
    lines.push(`  at ${joined([name, place, lost && `(${lost})`], ' ')}`);
  }
  return lines;
}

/** An error of the execution with this id, and its causes. */
export async function errorLines(
  traces: Traces,
  id: string,
  error: ErrorReport,
  prefix: string = '',
): Promise<string[]> {
  const { name, message, issues, explanations, fields, causes } = error;
  const causeLines = await Promise.all(causes.map((cause) => errorLines(traces, id, cause, 'Caused by ')));
  return [
    ...`${prefix}${joined([name, clip(message, 2000)], ': ')}`.split('\n'),
    ...issues.map((issue) => `  ${issue.field}: ${issue.message}`),
    ...explanations.map(({ label, text }) => `  ${label}: ${text}`),
    ...childrenOf(fields)
      .slice(0, MOST_FIELDS)
      .map(({ label, value }) => `  ${label}: ${preview(value, 200)}`),
    ...(await frameLines(traces, id, error)),
    ...causeLines.flat(),
  ];
}
