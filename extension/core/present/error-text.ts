import { childrenOf, clip, preview } from '../../../observer/src/protocol/display.js';
import type { ErrorReport } from '../model/errors.js';
import type { Traces } from '../workspace/traces.js';
import { joined } from './written.js';

const MOST_FRAMES = 4;

const MOST_FIELDS = 8;

export function errorLines(
  { name, message, issues, explanations, fields, frames, causes }: ErrorReport,
  traces: Traces,
  prefix: string = '',
): string[] {
  const own = frames.filter(({ isLibrary }) => !isLibrary).slice(0, MOST_FRAMES);
  const place = (file: string): string => traces.paths.label(traces.paths.local(file) ?? file);
  return [
    ...`${prefix}${joined([name, clip(message, 2000)], ': ')}`.split('\n'),
    ...issues.map((issue) => `  ${issue.field}: ${issue.message}`),
    ...explanations.map(({ label, text }) => `  ${label}: ${text}`),
    ...childrenOf(fields)
      .slice(0, MOST_FIELDS)
      .map(({ label, value }) => `  ${label}: ${preview(value, 200)}`),
    ...own.map(
      ({ name: caller, location }) => `  at ${joined([caller, `${place(location!.file)}:${location!.line}`], ' ')}`,
    ),
    ...causes.flatMap((cause) => errorLines(cause, traces, 'Caused by ')),
  ];
}
