import { decode, readableJson } from '../../../observer/src/protocol/decode.js';
import {
  clip,
  errorMessage,
  errorName,
  joinPath,
  keyStep,
  plainText,
  withoutColours,
} from '../../../observer/src/protocol/display.js';
import {
  dataKeys,
  fieldOf,
  isFields,
  isTagged,
  type Fields,
  type Value,
} from '../../../observer/src/protocol/values.js';
import { framesOf, type Frame } from './frames.js';

const MOST_CAUSES = 50;
const LONGEST_EXPLANATION = 600;
/** Where libraries put the error behind an error. A `SuppressedError` has the body's in `suppressed`, and the disposal's in `error`. */
const CAUSE_KEYS = ['originalError', 'original', 'parent', 'suppressed', 'error', 'reason', 'innerError'];

export interface ErrorReport {
  name: string;
  message: string;
  frames: Frame[];
  issues: { field: string; message: string; value?: Value }[];
  /** What the other side said, where the message leaves that out: a response's body, or a database's detail. */
  explanations: { label: string; text: string }[];
  fields?: Value;
  causes: ErrorReport[];
}

/** Prose names an issue's field, and Zod gives the path to it. */
function fieldOfIssue({ field, path }: Fields): string | undefined {
  if (field !== undefined) return plainText(field);
  if (!Array.isArray(path)) return undefined;
  const stepOf = (key: Value): string => (typeof key === 'number' ? `[${key}]` : keyStep(plainText(key)));
  return path.map(stepOf).reduce(joinPath, '') || 'the value';
}

/** Errors keep fields that they were given nothing for, as `ValidationError.single` does its `value`. */
const givenValue = (value: Value | undefined): Value | undefined =>
  isTagged(value) && value.$ === 'undefined' ? undefined : value;

function issuesOf(issues: Value | undefined): ErrorReport['issues'] {
  if (!Array.isArray(issues)) return [];
  return issues.filter(isFields).flatMap((issue) => {
    const field = fieldOfIssue(issue);
    return field === undefined
      ? []
      : [{ field, message: plainText(issue.message ?? ''), value: givenValue(fieldOf(issue, 'value')) }];
  });
}

const isError = (value: Value | undefined): value is Fields => isFields(value) && Boolean(value.$error);

/** An `AggregateError` lists reasons of any kind, and Mongoose keeps its errors by path. A list of records is data. */
function innerErrors({ errors, $class, name }: Fields): Value[] | undefined {
  const members = Array.isArray(errors)
    ? errors
    : isFields(errors) && !errors.$error
      ? dataKeys(errors).map((key) => errors[key]!)
      : [];
  const areReasons = members.some(isError) || [$class, name].includes('AggregateError');
  return areReasons && members.length && members.length <= MOST_CAUSES ? members : undefined;
}

function explanationsOf({ response, detail, hint }: Fields): ErrorReport['explanations'] {
  const body = isFields(response) ? (response.data ?? response.body ?? response.text) : undefined;
  return Object.entries({ Response: body, Detail: detail, Hint: hint }).flatMap(([label, value]) => {
    const decoded = decode(value);
    const text = typeof decoded === 'string' ? decoded : readableJson(decoded);
    return decoded ? [{ label, text: clip(withoutColours(text), LONGEST_EXPLANATION) }] : [];
  });
}

/** Zod's message is its issues as JSON, which the list of issues says better. */
const isIssuesAsJson = (message: string): boolean => /^\[\s+\{\s+"/.test(message);

/** The message for a list, where there is room for one line. */
export function briefMessage(error: Value | undefined): string {
  const message = errorMessage(error);
  const issues = isFields(error) && isIssuesAsJson(message) ? issuesOf(error.issues) : [];
  return issues.length ? issues.map((issue) => `${issue.field}: ${issue.message}`).join('; ') : message;
}

export function reportError(error: Value | undefined): ErrorReport {
  const report: ErrorReport = {
    name: errorName(error),
    message: errorMessage(error),
    frames: framesOf(error),
    issues: [],
    explanations: [],
    causes: [],
  };
  if (!isFields(error)) return report;
  if (!error.$error) return { ...report, fields: error };
  report.issues = issuesOf(error.issues);
  report.explanations = explanationsOf(error);
  const inner = innerErrors(error);
  const causeKeys = ['cause', ...CAUSE_KEYS.filter((key) => isError(error[key]) || error.name === 'SuppressedError')];
  const causes = [...causeKeys.flatMap((key) => (error[key] === undefined ? [] : [error[key]])), ...(inner ?? [])];
  // Sequelize has one error under two keys, and got gives `{}` where there is no cause.
  const distinct = new Map(causes.map((cause) => [JSON.stringify(cause), cause]));
  distinct.delete('{}');
  report.causes = [...distinct.values()].map(reportError);
  const isSummary = (issue: Value): boolean => isFields(issue) && issue.field !== undefined;
  const allIssuesShown = Array.isArray(error.issues) && error.issues.every(isSummary);
  if (report.issues.length && isIssuesAsJson(report.message)) report.message = '';
  const shown = ['name', 'message', 'stack', ...causeKeys, inner && 'errors', allIssuesShown && 'issues'];
  const rest = dataKeys(error).filter((key) => !shown.includes(key) && givenValue(error[key]) !== undefined);
  if (rest.length) report.fields = Object.fromEntries(rest.map((key) => [key, error[key]!]));
  return report;
}
