import { errorMessage, errorName, plainText } from '../../../observer/src/protocol/display.js';
import { dataKeys, fieldOf, isFields, type Value } from '../../../observer/src/protocol/values.js';
import type { ErrorReport, Frame } from '../api/types.js';

const MOST_FRAMES = 100;
const MOST_CAUSES = 50;
/** V8's form. The usual parsers stop at a parenthesis in a path, as in `app/(shop)/page.ts`. */
const FRAME = /^\s+at (?:async )?(?:(.*?) \((?=.*\)$))?(.*?)\)?$/;

export function framesOf(error: Value | undefined): Frame[] {
  if (!isFields(error) || error.stack === undefined) return [];
  const stack = plainText(error.stack);
  const message = errorMessage(error);
  // A message can itself hold lines that look like frames.
  const start = message && stack.includes(message) ? stack.indexOf(message) + message.length : 0;
  const lines = stack
    .slice(start)
    .split('\n')
    .filter((line) => /^\s+at /.test(line) && line.length < 2000);
  return lines.slice(0, MOST_FRAMES).map((line): Frame => {
    const [, caller = '', place = ''] = FRAME.exec(line) ?? [];
    const [, file, row, column] = /^(.+):(\d+):(\d+)$/.exec(place) ?? [];
    const isOnDisk = file !== undefined && !/^(node:|<|eval )/.test(file);
    return {
      name: caller,
      text: place,
      location: isOnDisk ? { file, line: Number(row), column: Number(column) } : undefined,
      isLibrary:
        !isOnDisk || /[\\/](node_modules|\.prose-console|observer[\\/]dist|preload[\\/][\da-f]{12})[\\/]/.test(place),
    };
  });
}

function issuesOf(issues: Value | undefined): ErrorReport['issues'] {
  if (!Array.isArray(issues)) return [];
  return issues
    .filter(isFields)
    .flatMap((issue) =>
      issue.field === undefined
        ? []
        : [{ field: plainText(issue.field), message: plainText(issue.message ?? ''), value: fieldOf(issue, 'value') }],
    );
}

export function reportError(error: Value | undefined): ErrorReport {
  const report: ErrorReport = {
    name: errorName(error),
    message: errorMessage(error),
    frames: framesOf(error),
    issues: [],
    causes: [],
  };
  if (!isFields(error)) return report;
  if (!error.$error) return { ...report, fields: error };
  report.issues = issuesOf(error.issues);
  const inner =
    Array.isArray(error.errors) &&
    error.errors.length <= MOST_CAUSES &&
    error.errors.every((item) => isFields(item) && item.$error)
      ? error.errors
      : undefined;
  report.causes = [...(error.cause === undefined ? [] : [error.cause]), ...(inner ?? [])].map(reportError);
  const allIssuesShown = Array.isArray(error.issues) && report.issues.length === error.issues.length;
  const shown = ['name', 'message', 'stack', 'cause', inner && 'errors', allIssuesShown && 'issues'];
  const rest = dataKeys(error).filter((key) => !shown.includes(key));
  if (rest.length) report.fields = Object.fromEntries(rest.map((key) => [key, error[key]!]));
  return report;
}
